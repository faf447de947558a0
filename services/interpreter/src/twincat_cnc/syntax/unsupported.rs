//! What the manual has and Tactus has not. It is refused by name, and told from a mistake.

use crate::fault::Fault;

/// The first words of the `#` commands in 23.1.5 and 23.1.10 that are not carried out.
const COMMANDS: &str = "ACS AKIMA AX BACKWARD BCS BLOCKSEARCH CACHE CAX CAXTRACK CHANNEL CLAMP COMMAND CONTOUR \
    CONTROL CORNER CS CYL DEL DISABLE DIST DISTANCE DRIVE DYNAMIC ECS EDGE ENABLE EXPL EXPORT EXTCOMP FACE FF \
    FGROUP FILE FILTER GANTRY GET HANDWHEEL HSC IDENT INIT JOG KIN LAH LIMIT MACHINE MAIN MANUAL MCS MEAS NIBBLE \
    OPTIONAL ORI OTC OVERRIDE PTP PUNCH RT RTCP SEGMENTATION SET SINGLE SLOPE SPLINE STOP STROKE TANGFEED TIMER \
    TLC TOOL TRACK TRAFO TRANSFORM TRANSVELMIN TRC TURN VECTOR VECTORACC VECTORVEL VIB VOLCOMP WAIT WCS";

const FUNCTIONS: &str = "ENCRYPT DECRYPT";

/// What may stand in brackets after an axis or a spindle (15.3, 20, 21).
const AXIS_COMMANDS: &str = "INDP_SYN INDP_ASYN OSC COMP DIST_CTRL OVERRIDE DYNAMIC LIFT LIFT_START LIFT_END \
    SYNC POLY SET_POSITION FIXED_STOP POS_LIMIT MODULO FEED_LINK GET_DYNAMIC_DATA \
    DEFAULT_DYNAMIC_DATA";

fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

/// The refusal of something that `what` names.
pub fn feature(what: &str) -> Fault {
    Fault::new(format!("{what} is not supported in `twincat-cnc`"))
}

/// The refusal of a `#` command that starts with these words, in upper case. The second may be empty.
pub fn command(first: &str, second: &str) -> Fault {
    let name = format!("#{first} {second}");
    match lists(COMMANDS, first) {
        true => feature(&format!("`{}`", name.trim_end())),
        false => Fault::new(format!("there is no command `{}`", name.trim_end())),
    }
}

/// The refusal of a name in an expression, in upper case, if the manual knows it there.
pub fn name(name: &str) -> Option<Fault> {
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
pub fn g_code(number: u32) -> Fault {
    let purpose = match number {
        5 | 236 | 238 | 239 => "a way into tool radius compensation",
        8 | 9 | 12 | 13 | 193 | 293 | 900 | 901 => "feed at block ends",
        11 => "feed at the cutting edge",
        33 | 63 | 331 | 332 => "threading",
        51 | 96 | 196 => "turning",
        66 | 115..=117 => "control of the look-ahead",
        100..=102 | 106..=108 | 310 => "measuring",
        112 => "gear data",
        127..=137 | 231 | 233 | 333 | 334 | 338 | 339 => "weighting of dynamics",
        141 => "contour masking",
        151 => "splines",
        166 | 167 => "override at 100 %",
        200..=202 => "manual motion",
        _ => return Fault::new(format!("there is no `G{number}` in `twincat-cnc`")),
    };
    feature(&format!("`G{number}` ({purpose})"))
}
