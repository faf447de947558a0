//! Actors, Zenoh, the realtime thread and storage.
