/// The constants of LSq. Its authors give one set for compressed modes and one for sparse PCA.
#[derive(Clone, Copy, Debug)]
pub struct LsqSettings {
    /// The variant for compressed modes, which also differs in its start, stop and Newton phase.
    pub(crate) modes: bool,
    /// τ: the penalty grows unless ‖X − Y‖∞ falls below this share of its last value,
    pub(super) progress: f64,
    /// and log₁₀ of the primal over the dual residual is below ℓ₀.
    pub(super) balance_floor: f64,
    /// The gradient norm at which Newton's method takes over.
    pub(super) switch_level: f64,
    /// Its factors when the Newton steps run out, and when their search fails.
    pub(super) switch_factors: (f64, f64),
    pub(super) first_order_cap: usize,
    pub(super) newton_cap: usize,
    pub(super) cg_cap: usize,
    pub(super) outer_cap: usize,
}

impl LsqSettings {
    /// The authors' set for compressed modes.
    pub const COMPRESSED_MODES: Self = Self {
        modes: true,
        progress: 0.97,
        balance_floor: -1.7,
        switch_level: 5e-4,
        switch_factors: (0.9, 0.95),
        first_order_cap: 1000,
        newton_cap: 40,
        cg_cap: 1000,
        outer_cap: 250,
    };

    /// The authors' set for sparse PCA, which serves for every other problem too.
    pub const GENERAL: Self = Self {
        modes: false,
        progress: 0.99,
        balance_floor: -1.4,
        switch_level: 8e-4,
        switch_factors: (0.5, 1.0),
        first_order_cap: 300,
        newton_cap: 10,
        cg_cap: 300,
        outer_cap: 300,
    };
}
