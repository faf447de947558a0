//! Identifiers. Each is a position in one of the cell's lists, so all nodes agree on it.

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u16);

        impl $name {
            /// The position in the cell's list.
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

id! {
    /// An axis or a spindle of the cell.
    AxisId
}
id! {
    /// A channel, and with it its interpreter and its axis group.
    ChannelId
}
id! {
    /// A fieldbus, and with it its master and its servo.
    BusId
}
id! {
    /// A process that hosts actors.
    NodeId
}

/// One run of one program. It is chosen by whoever starts the run and does not repeat on a channel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RunId(pub u64);

/// The runs that were started together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct JobId {
    /// It does not repeat.
    pub number: u64,
    /// How many runs they are. The board can then tell a start in flight from a channel left idle.
    pub size: u16,
}
