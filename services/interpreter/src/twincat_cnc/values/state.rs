//! The `V.A.` and `V.G.` variables that show the decoder's state (14.1, 14.3).

use tactus_model::cell::{AxisKind, Synchronisation};
use tactus_model::memory::Value;

use super::access::Path;
use super::variables::Name;
use crate::fault::{Fault, Result, refuse};
use crate::plane::Plane;
use crate::twincat_cnc::syntax::codes::Side;
use crate::twincat_cnc::syntax::parser::Parser;
use crate::twincat_cnc::syntax::unsupported;

/// What these show belongs to functions that are refused, so it is always off.
const ALWAYS_OFF: &str = "MASS_360 BLOCK_SEARCH_ACTIVE TRAFO_ACTIVE HSC_ACTIVE HSC_SURFACE_ACTIVE OTC_ACTIVE \
    CAXTRACK_ACTIVE LIFT_ACTIVE SEGMENTATION_ACTIVE STROKE_DEF_ACTIVE PUNCH_ACTIVE NIBBLE_ACTIVE EDM_ACTIVE \
    VECTOR_OFFSET_ACTIVE DIAMETER_PROG_ACTIVE ACS_COUNT_DEF ACS_COUNT_ACTIVE BCS_COUNT_DEF BCS_COUNT_ACTIVE \
    KIN_ID KIN_ID_STEP[] SPEED_LIMIT.ENABLE EXECUTION_MODE";
/// The contouring type `DEV`.
const CORNER_DEVIATION: f64 = 4.0;

/// A variable of one axis, split into its name and how it gives the axis.
pub struct OfAxis<'a> {
    pub stem: &'a str,
    /// `None` where the last index gives it.
    name: Option<&'a str>,
}

impl Path {
    pub fn of_axis(&self) -> OfAxis<'_> {
        match (self.pattern.strip_suffix("[]"), self.pattern.rsplit_once('.')) {
            (None, Some((stem, name))) => OfAxis { stem, name: Some(name) },
            (stem, _) => OfAxis { stem: stem.unwrap_or_default(), name: None },
        }
    }
}

impl Parser<'_> {
    pub fn read_system(&self, path: &Path) -> Result<Value> {
        self.system_value(path)?.ok_or_else(|| unknown(path))
    }

    /// Fails if there is no such variable, whatever its indices and the state.
    pub fn check_system(&self, path: &Path) -> Result<()> {
        match self.system_value(path) {
            Ok(None) => Err(unknown(path)),
            _ => Ok(()),
        }
    }

    fn system_value(&self, path: &Path) -> Result<Option<Value>> {
        let Some(name) = path.pattern.strip_prefix("V.G.") else { return self.axis_value(path) };
        let index = path.indices.first().copied().unwrap_or(0);
        match self.modal_value(name, index).map(Value::Number).or_else(|| self.program_value(name, index)) {
            None => Ok(self.table_value(path)?.map(Value::Number)),
            value => Ok(value),
        }
    }

    /// The place in the layout of the axis that a variable speaks of.
    pub fn slot_in(&self, path: &Path) -> Result<usize> {
        let (machine, index) = (&*self.machine, path.indices.last().copied());
        let slot = match path.of_axis().name {
            Some(name) => machine.layout.axes.iter().position(|axis| axis.name.eq_ignore_ascii_case(name)),
            None => machine.axes.iter().position(|axis| Some(axis.index) == index),
        };
        slot.filter(|&slot| machine.is_present(slot)).ok_or_else(|| {
            Fault::new(format!("`{}` speaks of an axis that the channel lacks", path.spelled()))
        })
    }

    fn axis_value(&self, path: &Path) -> Result<Option<Value>> {
        let machine = &*self.machine;
        // An unknown name goes before an unknown axis.
        let found = self.slot_in(path);
        let slot = *found.as_ref().unwrap_or(&0);
        let Some(state) = machine.axes.get(slot) else { return found.map(|_| None) };
        let (kind, unit) = (machine.layout.axes[slot].kind, machine.unit_of(slot));
        let settings = &machine.context.cell[machine.layout.axes[slot].axis];
        let position = |value: f64| kind.reported(value) / unit;
        let limit = |value: f64| value.clamp(-f64::from(i32::MAX), i32::MAX.into()) / unit;
        let number = match path.of_axis().stem.trim_start_matches("V.A.") {
            "AX_LIST_NAME" => return found.map(|_| Some(Value::Text(settings.name.clone()))),
            "MENT" => position(machine.programmed_position(slot)),
            "PROG" => position(machine.framed_position(slot) - machine.local_offset(slot)),
            "ABS" => position(machine.framed_position(slot)),
            "ACS.ABS" => position(machine.position[slot]),
            "-SWE" => limit(state.travel.0.max(settings.min)),
            "+SWE" => limit(state.travel.1.min(settings.max)),
            "-SWE_MDS" => limit(settings.min),
            "+SWE_MDS" => limit(settings.max),
            "BZP" => state.offsets.shift / unit,
            "REF" | "PZV" | "MOFFS" | "MEIN" | "MERF" | "SOFFS" | "MANUAL_OFFSETS" | "AXIS_DEACTIVATED" => {
                0.0
            }
            "RERF" => 1.0,
            "MODULO_VALUE" => 360.0 * f64::from(kind == AxisKind::Modulo),
            "LOG_AX_NR" => settings.number.into(),
            "MIRROR" => machine.mirror_of(slot),
            _ => return Ok(None),
        };
        found.map(|_| Some(Value::Number(number)))
    }

    fn modal_value(&self, name: &str, index: u32) -> Option<f64> {
        let machine = &*self.machine;
        let (modes, unit) = (&machine.modes, machine.modes.unit);
        Some(match name {
            "MASS_MM" => (unit != 1.0).into(),
            "I" | "J" | "K" => machine.last_arc.center[usize::from(name.as_bytes()[0] - b'I')] / unit,
            "R" => machine.last_arc.radius / unit,
            "MERR[]" => machine.last_arc.correction.get(index as usize).unwrap_or(&0.0) / unit,
            "FEEDRATE" => machine.feeds.last,
            "FEEDRATE_MODE" => (modes.feed_mode as u8).into(),
            "FEEDRATE_SCALE" => 1.0,
            "T_AKT" => machine.tools.selected,
            "D_AKT" => machine.tools.active.number.into(),
            "NP_AKT.IDX" => modes.zero_offset.into(),
            "CS_COUNT_DEF" => machine.frames.defined_count() as f64,
            "CS_COUNT_FREE_DEF" => machine.frames.free_count() as f64,
            "CS_COUNT_ACTIVE" => machine.frames.active_count() as f64,
            "CNC_CHANNEL" => machine.settings().number.into(),
            "AX_LINK.NR" => machine.links.last_group.into(),
            "AX_LINK.ACTIVE" => machine.links.is_any_on().into(),
            "AX_LINK_GROUP[].ACTIVE" => machine.links.is_on(index).into(),
            "ROT_ACTIVE" => modes.rotates.into(),
            "ROT_ANGLE" => machine.frames.rotation.angle,
            "ROT_CENTER1" => machine.frames.rotation.center[0] / unit,
            "ROT_CENTER2" => machine.frames.rotation.center[1] / unit,
            "PROG_ABS" => (!modes.incremental).into(),
            "ACT_PLANE" => match modes.plane {
                Plane::Xy => 17.0,
                Plane::Zx => 18.0,
                Plane::Yz => 19.0,
            },
            "SIGNAL_READ" => self.variables.signal_read.into(),
            "MIRROR_ACTIVE" => machine.is_mirroring().into(),
            "MCS_ACTIVE" => machine.frames.is_suspended.into(),
            "CONT_MODE_ACTIVE" => CORNER_DEVIATION * f64::from(modes.blends),
            "TRC_ACTIVE" => (modes.side != Side::Center).into(),
            "CIRCLE_CP_ABS" => modes.absolute_centers.into(),
            "CIRCLE_CPC_ACTIVE" => modes.corrects_centers.into(),
            "M_FCT[].SYNCH" | "H_FCT[].SYNCH" => match machine.synchronisation(name.chars().next()?, index) {
                Synchronisation::Passing => 0x1,
                Synchronisation::BeforeMove => 0x2,
                Synchronisation::DuringMove => 0x4,
                Synchronisation::AfterMove => 0x8,
                Synchronisation::BeforeCut => 0x4000,
            }
            .into(),
            _ if ALWAYS_OFF.split(' ').any(|listed| listed == name) => 0.0,
            _ => return None,
        })
    }

    fn program_value(&self, name: &str, index: u32) -> Option<Value> {
        let program = &*self.program;
        let (level, name) =
            name.strip_prefix("MAIN_").map_or((&program.level, name), |name| (program.main(), name));
        Some(Value::Number(match name {
            "FILE_NAME" => return Some(Value::Text(level.file().rsplit('/').next()?.into())),
            "PROG_NAME" => return Some(Value::Text(level.name.clone())),
            "PROG_NR" => level.name.parse::<u32>().unwrap_or(0).into(),
            "PROG_LEVEL" => program.depth() as f64,
            "BLOCK_NR" => program.block_number,
            "CYCLE_ACTIVE" => level.is_cycle().into(),
            "@P[].VALID" => self.variables.get(&Name::Argument(index)).is_some().into(),
            _ => return None,
        }))
    }
}

fn unknown(path: &Path) -> Fault {
    unsupported::feature(&format!("the variable `{}`", path.spelled()))
}

impl Parser<'_> {
    pub fn write_system(&mut self, path: &Path, value: Value) -> Result<()> {
        match value {
            Value::Number(number) if self.write_table(path, number)? => Ok(()),
            Value::Text(_) if self.read_system(path).is_ok() => {
                refuse!("`{}` takes no string", path.spelled())
            }
            _ => self.read_system(path).and_then(|_| refuse!("`{}` can only be read", path.spelled())),
        }
    }
}
