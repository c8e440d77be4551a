//! Convex regularisers h: value, prox in a diagonal metric, and a Clarke-Jacobian element.
//!
//! ```
//! use sqppg_prox::{L1, Prox};
//!
//! let h = L1::new(0.5)?;
//! let mut y = [0.0; 3];
//! h.prox(&[2.0, -0.3, -1.0], &[1.0; 3], &mut y);
//! assert_eq!(y, [1.5, 0.0, -0.5]);
//! assert_eq!(h.value(&y), 1.0);
//! # Ok::<(), sqppg_prox::ProxError>(())
//! ```

mod block_sum;
mod bounded;
mod centered;
mod elastic_net;
mod error;
mod group;
mod l1;
mod l1_ball;
mod nuclear;
mod prox;
mod term;
mod total_variation;
mod zero;

pub use block_sum::BlockSum;
pub use bounded::Bounded;
pub use centered::Centered;
pub use elastic_net::ElasticNet;
pub use error::ProxError;
pub use group::GroupL2;
pub use l1::L1;
pub use l1_ball::L1Ball;
pub use nuclear::NuclearNorm;
pub use prox::{Prox, ProxPoint, jacobian_by_differences};
#[doc(hidden)]
pub use term::Term;
pub use total_variation::TotalVariation;
pub use zero::Zero;
