//! Threads for independent tasks and for products that leave the cache.
//!
//! Threads live only as long as their job, so a process may fork between calls.

use std::cell::{Cell, RefCell};
use std::sync::{Mutex, OnceLock};

/// A product that reads less than this stays in the last-level cache, and is over before a second
/// thread has paid for its start.
const THREADED_BYTES: usize = 24 << 20;

/// A large product is always cut into this many parts, so its rounding is the same on any machine.
const PARTS: usize = 8;

thread_local! {
    static LIMIT: Cell<usize> = const { Cell::new(0) };
    static SCRATCH: RefCell<Vec<Vec<f64>>> = const { RefCell::new(Vec::new()) };
}

/// How many threads a call from this thread may use: all cores, or the limit of [`with_limit`].
pub fn available() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    match LIMIT.get() {
        0 => *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from)),
        limit => limit,
    }
}

/// Runs `job` with at most `threads` threads; zero means one per core.
pub fn with_limit<R>(threads: usize, job: impl FnOnce() -> R) -> R {
    struct Restore(usize);
    impl Drop for Restore {
        fn drop(&mut self) {
            LIMIT.set(self.0);
        }
    }
    let _restore = Restore(LIMIT.replace(threads));
    job()
}

/// Shares `tasks` among the available threads. Each task then runs on one thread only.
pub fn for_each<T: Send>(tasks: impl ExactSizeIterator<Item = T> + Send, run: impl Fn(T) + Sync) {
    let threads = available().min(tasks.len());
    if threads <= 1 {
        return tasks.for_each(run);
    }
    let queue = Mutex::new(tasks);
    let next = || queue.lock().ok()?.next();
    let work = || with_limit(1, || std::iter::from_fn(next).for_each(&run));
    std::thread::scope(|scope| {
        for _ in 1..threads {
            // If the system refuses a thread, the others take its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
}

/// Like [`for_each`], but on the calling thread alone if the `bytes` that it reads fit the cache.
pub fn for_each_if_large<T: Send>(
    bytes: usize,
    tasks: impl ExactSizeIterator<Item = T> + Send,
    run: impl Fn(T) + Sync,
) {
    if bytes < THREADED_BYTES { tasks.for_each(run) } else { for_each(tasks, run) }
}

/// Into how many parts to cut a product that reads `bytes`.
pub(crate) fn parts(bytes: usize) -> usize {
    if bytes < THREADED_BYTES { 1 } else { PARTS }
}

/// Sets `out` to the sum of what `add_part(part, parts, buffer)` adds to zeroed buffers.
pub(crate) fn sum_parts(
    bytes: usize,
    out: &mut [f64],
    add_part: impl Fn(usize, usize, &mut [f64]) + Sync,
) {
    out.fill(0.0);
    if parts(bytes) == 1 {
        return add_part(0, 1, out);
    }
    with_scratch(PARTS * out.len(), |buffers| {
        for_each(buffers.chunks_exact_mut(out.len()).enumerate(), |(part, buffer)| {
            buffer.fill(0.0);
            add_part(part, PARTS, buffer);
        });
        buffers.chunks_exact(out.len()).for_each(|buffer| crate::vector::axpy(1.0, buffer, out));
    });
}

/// Lends `len` numbers of this thread's scratch space, with arbitrary contents.
///
/// It lets an operator that is shared between threads multiply without allocating.
pub fn with_scratch<R>(len: usize, job: impl FnOnce(&mut [f64]) -> R) -> R {
    let mut buffer = SCRATCH.with_borrow_mut(Vec::pop).unwrap_or_default();
    if buffer.len() < len {
        buffer.resize(len, 0.0);
    }
    let result = job(&mut buffer[..len]);
    SCRATCH.with_borrow_mut(|pool| pool.push(buffer));
    result
}
