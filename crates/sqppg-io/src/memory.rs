//! Refusing a size before it is allocated.

use std::sync::OnceLock;

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::error::{Error, ErrorKind, Result};

/// The bytes this process may use: the least of the machine's memory, its cgroup's limit, and what
/// `ulimit` leaves of its address space.
///
/// Swap and other processes are not counted, so that a file is accepted or refused consistently.
pub fn memory_limit() -> u64 {
    static LIMIT: OnceLock<u64> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let Ok(mut system) = System::new() else { return isize::MAX as u64 };
        system.refresh_memory();
        let process = sysinfo::get_current_pid().ok().and_then(|pid| {
            let memory = ProcessRefreshKind::nothing().with_memory();
            system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory);
            system.process(pid)
        });
        let own_group = process.and_then(|process| process.cgroup_limits());
        let mapped = process.map_or(0, |process| process.virtual_memory());
        let address_space = address_space_limit().map(|limit| limit.saturating_sub(mapped).max(1));
        let groups = own_group.into_iter().chain(system.cgroup_limits());
        groups
            .map(|group| group.total_memory)
            .chain([system.total_memory()])
            .chain(address_space)
            .filter(|&bytes| bytes > 0)
            .fold(isize::MAX as u64, u64::min)
    })
}

/// What `ulimit -v` or `ulimit -d` has set.
#[cfg(unix)]
fn address_space_limit() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};
    [Resource::As, Resource::Data].into_iter().filter_map(|kind| getrlimit(kind).current).min()
}

#[cfg(not(unix))]
fn address_space_limit() -> Option<u64> {
    None
}

/// Checks that `bytes` fit in [`memory_limit`]. `what` names the data in the message.
///
/// The count is a `u128` so that callers can multiply sizes without overflow.
///
/// # Errors
/// [`ErrorKind::TooLarge`], with both sizes.
pub fn check_memory(bytes: u128, what: impl std::fmt::Display) -> Result<()> {
    let limit = u128::from(memory_limit());
    if bytes <= limit {
        return Ok(());
    }
    let (needed, limit) = (readable(bytes), readable(limit));
    let message = format!("{what} would need at least {needed} of memory; the limit is {limit}");
    Err(Error::new(ErrorKind::TooLarge, message))
}

/// Zeros for an array of this shape, if it fits.
pub(crate) fn zeros(shape: &[usize]) -> Result<Vec<f64>> {
    let count = element_count(shape);
    check_memory(count.saturating_mul(8), format_args!("{} numbers", dimensions(shape)))?;
    Ok(vec![0.0; count as usize])
}

pub(crate) fn element_count(shape: &[usize]) -> u128 {
    shape.iter().fold(1, |count, &size| count.saturating_mul(size as u128))
}

pub(crate) fn dimensions(shape: &[usize]) -> String {
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" x ")
}

fn readable(bytes: u128) -> String {
    match bytes as f64 {
        bytes if bytes < 1e9 => format!("{:.1} MB", bytes / 1e6),
        bytes if bytes < 1e15 => format!("{:.1} GB", bytes / 1e9),
        bytes => format!("{bytes:.1e} bytes"),
    }
}
