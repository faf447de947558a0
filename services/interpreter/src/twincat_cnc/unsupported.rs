//! What the manual has and Tactus has not. It is refused by name, and told from a mistake.

use crate::fault::Fault;

/// The first words of the `#` commands in 23.1.5 and 23.1.10 that are not carried out.
const COMMANDS: &str = "ACS ADD AKIMA ANG AX BACKWARD BCS BLOCKSEARCH CACHE CALL CAX CAXTRACK CHANNEL CHF CHR \
    CLAMP CLEAR COMMAND CONTOUR CONTROL CORNER CS CYL DEL DISABLE DIST DISTANCE DRIVE DYNAMIC ECS EDGE ENABLE \
    EXPL EXPORT EXTCOMP FACE FF FGROUP FILE FILTER FRC FREE GANTRY GEAR GET HANDWHEEL HSC IDENT INIT JOG KIN \
    LAH LIMIT LOAD MACHINE MAIN MANUAL MCS MEAS NIBBLE OPTIONAL ORI OTC OVERRIDE PRESET PSET PTP PUNCH PUT RND \
    ROTATION RT RTCP SAVE SCALE SEGMENTATION SEQUENCE SET SINGLE SLOPE SPLINE STOP STROKE SUPPRESS TANGFEED \
    TIMER TLAX TLC TOOL TRACK TRAFO TRANSFORM TRANSVELMIN TRC TURN VECTOR VECTORACC VECTORVEL VIB VOLCOMP WCS";

const FUNCTIONS: &str = "SIZEOF ENCRYPT DECRYPT LEFT MID RIGHT LEN ORD FIND DELETE INSERT REPLACE FSTRING \
    INT_TO_STR REAL_TO_STR STR_TO_INT STR_TO_REAL IS_STRING IS_NUMBER";

/// What may stand in brackets after an axis or a spindle (15.3, 20, 21).
const AXIS_COMMANDS: &str = "INDP_SYN INDP_ASYN OSC COMP DIST_CTRL OVERRIDE DYNAMIC LIFT LIFT_START LIFT_END \
    SYNC POLY SET_POSITION FIXED_STOP POS_LIMIT MODULO CALLAX PUTAX FEED_LINK GET_DYNAMIC_DATA \
    DEFAULT_DYNAMIC_DATA";

fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

/// The refusal of something that `what` names.
pub(super) fn feature(what: &str) -> Fault {
    Fault::new(format!("{what} is not supported in `twincat-cnc`"))
}

pub(super) fn macros() -> Fault {
    feature("a macro or a string")
}

pub(super) fn is_command(word: &str) -> bool {
    lists(COMMANDS, word)
}

/// The refusal of a `#` command with this first word, in upper case.
pub(super) fn command(word: &str) -> Fault {
    if is_command(word) {
        feature(&format!("`#{word}`"))
    } else {
        Fault::new(format!("there is no command `#{word}`"))
    }
}

/// The refusal of a name in an expression, in upper case, if the manual knows it there.
pub(super) fn name(name: &str) -> Option<Fault> {
    let is_numbered = |address| {
        name.strip_prefix(address)
            .is_some_and(|number| number.starts_with(|digit: char| digit.is_ascii_digit()))
    };
    if lists(FUNCTIONS, name) {
        Some(feature(&format!("the function `{name}`")))
    } else if lists(AXIS_COMMANDS, name)
        || name.starts_with("MC_")
        || ["M", "H", "G", "REV"].into_iter().any(is_numbered)
    {
        Some(feature(&format!("`{name}` in brackets after an axis or a spindle")))
    } else {
        None
    }
}

/// The refusal of a G code.
pub(super) fn g_code(number: u32) -> Fault {
    let purpose = match number {
        5 | 11 | 26 | 41 | 42 | 138 | 141 | 236..=239 => "tool radius compensation",
        8 | 9 | 12 | 13 | 193 | 293 | 900 | 901 => "feed at block ends",
        21..=23 | 351 => "mirroring",
        33 | 63 | 331 | 332 => "threading",
        51 | 95 | 96 | 196 => "turning",
        61 | 261 => "polynomial contouring",
        66 | 115..=117 => "control of the look-ahead",
        68 => "rotation",
        74 => "homing",
        80..=89 | 800..=839 => "a call of a bound subprogram",
        98 | 99 => "travel limits",
        100..=102 | 106..=108 | 310 => "measuring",
        112 => "gear data",
        127..=137 | 194 | 231 | 233 | 333 | 334 | 338 | 339 => "weighting of dynamics",
        151 => "splines",
        160 => "zero offsets by axis",
        166 | 167 => "override at 100 %",
        200..=202 => "manual motion",
        301 | 302 => "chamfers and roundings",
        303 => "arcs in space",
        _ => return Fault::new(format!("there is no `G{number}` in `twincat-cnc`")),
    };
    feature(&format!("`G{number}` ({purpose})"))
}
