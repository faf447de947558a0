//! Why a part of a cell cannot start.

use std::path::{Path, PathBuf};

/// Why a part of a cell cannot start, or a program cannot reach it.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Processes cannot find each other without endpoints.
    #[error("the cell file has no [[node]], so the cell runs in one process: use `tactus up`")]
    NoPlacement,
    /// Zenoh has refused something.
    #[error("cannot {action}: {cause}")]
    Network {
        /// What was tried.
        action: String,
        /// What Zenoh said.
        cause: String,
    },
    /// The processes that run already do not go with this one.
    #[error("{who} cannot join the cell: {reason}")]
    Refused {
        /// This process.
        who: String,
        /// What stands against it.
        reason: String,
    },
    /// A file or a folder cannot be used, of the state or of the certificates.
    #[error("cannot use {}: {cause}", path.display())]
    Store {
        /// The folder or the file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// The operating system gives no more threads.
    #[error("cannot start a thread: {0}")]
    Thread(#[source] std::io::Error),
}

impl Error {
    pub(crate) fn store(path: &Path, cause: impl ToString) -> Self {
        Self::Store { path: path.into(), cause: cause.to_string() }
    }

    pub(crate) fn network(action: impl Into<String>, cause: impl ToString) -> Self {
        // Zenoh ends its messages with a line of its own source.
        let cause = cause.to_string();
        let cause = cause.split_once(" at /").map_or(&*cause, |(cause, _)| cause).into();
        Self::Network { action: action.into(), cause }
    }
}
