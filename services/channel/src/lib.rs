//! The channel and the board.
