//! The bus trait and simulated drives.
