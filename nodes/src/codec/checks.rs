//! The checks that all decoding is made of.

use tactus_model::id::{AxisId, BusId, ChannelId};
use tactus_model::service::CellTime;

use super::Decoder;

/// Why bytes are no message.
#[derive(Debug, thiserror::Error)]
pub enum Malformed {
    /// They are not protobuf, or not that of an envelope.
    #[error(transparent)]
    Protobuf(#[from] prost::DecodeError),
    /// The sender speaks another version of the protocol.
    #[error("protocol version {0} is unknown")]
    Version(u32),
    /// This part is not there.
    #[error("{0} is missing")]
    Missing(&'static str),
    /// This part is out of range, or does not fit the cell.
    #[error("{0} is not valid")]
    Invalid(&'static str),
}

pub type Result<T, E = Malformed> = std::result::Result<T, E>;

pub fn ensure(holds: bool, what: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Malformed::Invalid(what)) }
}

pub fn given<T>(field: Option<T>, what: &'static str) -> Result<T> {
    field.ok_or(Malformed::Missing(what))
}

/// A narrower integer, a character or an enumerator.
pub fn narrow<T: TryFrom<U>, U>(value: U, what: &'static str) -> Result<T> {
    T::try_from(value).map_err(|_| Malformed::Invalid(what))
}

pub fn finite(value: f64, what: &'static str) -> Result<f64> {
    ensure(value.is_finite(), what).map(|()| value)
}

/// Finite and above 0.
pub fn positive(value: f64, what: &'static str) -> Result<f64> {
    ensure(value > 0.0, what).and_then(|()| finite(value, what))
}

/// Finite, and 0 or more.
pub fn extent(value: f64, what: &'static str) -> Result<f64> {
    limit(value, what).and_then(|value| finite(value, what))
}

/// 0 or more, and infinite where there is none.
pub fn limit(value: f64, what: &'static str) -> Result<f64> {
    ensure(value >= 0.0, what).map(|()| value)
}

pub fn each<W, T, C: FromIterator<T>>(items: Vec<W>, decode: impl FnMut(W) -> Result<T>) -> Result<C> {
    items.into_iter().map(decode).collect()
}

/// Nanoseconds, which last until the year 2554.
pub fn encode_time(time: CellTime) -> u64 {
    u64::try_from(time.as_nanos()).unwrap_or(u64::MAX)
}

fn position_in<T>(list: &[T], index: u32, what: &'static str) -> Result<u16> {
    ensure((index as usize) < list.len(), what).and_then(|()| narrow(index, what))
}

impl Decoder<'_> {
    pub(super) fn axis_id(&self, index: u32) -> Result<AxisId> {
        position_in(&self.cell.axes, index, "an axis").map(AxisId)
    }

    pub(super) fn channel_id(&self, index: u32) -> Result<ChannelId> {
        position_in(&self.cell.channels, index, "a channel").map(ChannelId)
    }

    pub(super) fn bus_id(&self, index: u32) -> Result<BusId> {
        position_in(&self.cell.buses, index, "a bus").map(BusId)
    }
}
