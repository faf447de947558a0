//! Numbered, acknowledged and bounded links between actors.
