//! Shares independent pieces of work among threads.
//!
//! The threads end with the work. A lasting pool would not survive the fork of a worker process.

use std::{
    panic::resume_unwind,
    sync::{Mutex, PoisonError},
    thread,
};

use crate::Result;

/// Does `work` on each piece, on this thread and as many more as make `threads`.
pub fn for_each<T: Send>(
    pieces: Vec<T>,
    threads: usize,
    work: impl Fn(T) -> Result<()> + Sync,
) -> Result<()> {
    let helpers = threads.min(pieces.len()).saturating_sub(1);
    let waiting = Mutex::new(pieces.into_iter());
    let next = || waiting.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = || std::iter::from_fn(next).try_for_each(&work);
    thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        let started: Vec<_> = (0..helpers)
            .filter_map(|_| thread::Builder::new().spawn_scoped(scope, drain).ok())
            .collect();
        started.into_iter().fold(drain(), |outcome, helper| {
            outcome.and(helper.join().unwrap_or_else(|panic| resume_unwind(panic)))
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn each_piece_is_done_once_and_a_failure_comes_back() {
        for threads in [0, 1, 3] {
            let mut counts = [0; 100];
            let count = |count: &mut i32| {
                *count += 1;
                Ok(())
            };
            for_each(counts.iter_mut().collect(), threads, count).unwrap();
            assert_eq!(counts, [1; 100]);
            let fail = |at| if at == 70 { Err(Error::argument("piece", "fails")) } else { Ok(()) };
            assert!(for_each((0..100).collect(), threads, fail).is_err());
        }
    }
}
