//! A bundle in chunks, between the orchestrator and a node. Each chunk is answered before the next
//! is sent, so neither end holds more than one.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::PathBuf;

use tactus_model::id::{ChannelId, RunId};
use tactus_proto::link::BundleChunk;

use super::{Bundle, Shelves};

const CHUNK_BYTES: u64 = 256 << 10;

/// The chunks of a bundle, read as they are asked for.
pub(crate) fn chunks(
    bundle: &Bundle,
    channel: ChannelId,
    run: RunId,
) -> impl Iterator<Item = io::Result<BundleChunk>> + use<> {
    let mut whole = bundle.read_whole();
    let mut next_offset = Some(0);
    std::iter::from_fn(move || {
        let offset = next_offset.take()?;
        let mut data = Vec::new();
        Some(whole.by_ref().take(CHUNK_BYTES).read_to_end(&mut data).map(|count| {
            let is_last = (count as u64) < CHUNK_BYTES;
            next_offset = (!is_last).then_some(offset + CHUNK_BYTES);
            BundleChunk { channel: channel.0.into(), run: run.0, offset, data, is_last }
        }))
    })
}

/// Puts chunks together, and finished bundles on their shelves.
pub(crate) struct Reception {
    shelves: Shelves,
    folder: PathBuf,
    /// One for each channel at most: a new transfer ends the one before.
    transfers: BTreeMap<ChannelId, Transfer>,
}

struct Transfer {
    run: u64,
    /// It has no name, so it goes with its last reader, also after a crash.
    file: File,
    size: u64,
}

impl Reception {
    pub fn new(shelves: Shelves, folder: PathBuf) -> Self {
        Self { shelves, folder, transfers: BTreeMap::new() }
    }

    pub fn take(&mut self, chunk: &BundleChunk) -> io::Result<()> {
        let known =
            u16::try_from(chunk.channel).ok().and_then(|id| self.shelves.get_key_value(&ChannelId(id)));
        let (&channel, shelf) =
            known.ok_or_else(|| io::Error::other("that interpreter is not on this node"))?;
        if chunk.offset == 0 {
            let file = tempfile::tempfile_in(&self.folder)?;
            self.transfers.insert(channel, Transfer { run: chunk.run, file, size: 0 });
        }
        let is_next = |transfer: &Transfer| (transfer.run, transfer.size) == (chunk.run, chunk.offset);
        let transfer =
            self.transfers.get(&channel).is_some_and(is_next).then(|| self.transfers.remove(&channel));
        let mut transfer = transfer
            .flatten()
            .ok_or_else(|| io::Error::other("another transfer or a restart came between"))?;
        transfer.file.write_all(&chunk.data)?;
        transfer.size += chunk.data.len() as u64;
        if chunk.is_last {
            shelf.put(RunId(chunk.run), Bundle::open(transfer.file)?.verify()?);
        } else {
            self.transfers.insert(channel, transfer);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use tactus_interpreter::Library;

    use super::*;
    use crate::program::Shelf;
    use crate::program::bundle::tests::bundle;

    #[test]
    fn a_bundle_arrives_whole_or_not_at_all() {
        let (channel, shelf) = (ChannelId(3), Arc::new(Shelf::new(Vec::new())));
        let mut reception = Reception::new([(channel, Arc::clone(&shelf))].into(), std::env::temp_dir());
        let text: String = (0..60_000).map(|line| format!("G1 X{line}\n")).collect();
        let chunks: Vec<_> = chunks(&bundle(&[("main.nc", &text)]), channel, RunId(1)).flatten().collect();
        assert_eq!(chunks.len(), 3);

        reception.take(&chunks[0]).unwrap();
        assert!(reception.take(&chunks[2]).is_err());
        assert!(reception.take(&BundleChunk { run: 2, ..chunks[1].clone() }).is_err());
        assert!(reception.take(&BundleChunk { channel: 0, ..chunks[0].clone() }).is_err());
        shelf.select(RunId(1));
        assert!(shelf.open("main.nc").is_err());

        chunks[1..].iter().for_each(|chunk| reception.take(chunk).unwrap());
        shelf.select(RunId(1));
        assert!(io::read_to_string(shelf.open("main.nc").unwrap()).unwrap() == text);
    }
}
