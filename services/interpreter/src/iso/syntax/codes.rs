//! The G codes and their groups. A block holds at most one code of each group.

use std::fmt;

use crate::fault::{Fault, Result};
use crate::number::whole;

macro_rules! codes {
    ($($group:ident { $($code:ident = $tenths:literal),* })*) => {
        /// G codes that rule each other out.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Group { $($group),* }

        /// A G code, by its meaning.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum G { $($($code),*),* }

        impl Group {
            /// How many there are.
            pub const COUNT: usize = [$(Self::$group),*].len();
        }

        impl G {
            /// Its group.
            #[inline]
            pub fn group(self) -> Group {
                match self { $($(Self::$code)|* => Group::$group),* }
            }

            /// Ten times its number.
            pub fn tenths(self) -> u32 {
                match self { $($(Self::$code => $tenths),*),* }
            }

            fn from_tenths(tenths: u32) -> Option<Self> {
                match tenths { $($($tenths => Some(Self::$code),)*)* _ => None }
            }
        }
    };
}

codes! {
    Motion {
        Rapid = 0, Line = 10, Clockwise = 20, Anticlockwise = 30,
        Cubic = 50, Quadratic = 51, Nurbs = 52,
        Skip = 310, ThreadByLead = 320, Thread = 330, RigidTap = 331,
        Touch = 382, TryTouch = 383, Release = 384, TryRelease = 385,
        Finish = 700, Turn = 710, TurnOutside = 711, TurnPockets = 712,
        Face = 720, FaceOutside = 721, FacePockets = 722,
        BreakChips = 730, TapLeft = 740, ThreadOrFineBore = 760,
        Drill = 810, DrillAndDwell = 820, Peck = 830, TapRight = 840, RigidTapRight = 842, RigidTapLeft = 843,
        Ream = 850, BoreAndStop = 860, BackBore = 870, BoreAndPause = 880, BoreAndDwell = 890
    }
    OneBlock {
        Dwell = 40, EndNurbs = 53, SetData = 100, Home = 280, SetHome = 281, SecondHome = 300, SetSecondHome = 301,
        LocalShift = 520, MachineCoordinates = 530,
        Shift = 920, ClearShift = 921, SuspendShift = 922, RestoreShift = 923
    }
    CycleEnd { EndCycle = 800 }
    Stop { StopOnce = 90 }
    LookAhead { LimitLookAhead = 1030 }
    Smoothing { Smoothness = 1870 }
    Diameter { Diameters = 70, Radii = 80 }
    Polar { Cartesian = 150, Polar = 160 }
    Plane { Xy = 170, Zx = 180, Yz = 190, Uv = 171, Wu = 181, Vw = 191 }
    Unit { Inches = 200, Millimetres = 210 }
    Cutter { NoCutter = 400, Left = 410, LeftByDiameter = 411, Right = 420, RightByDiameter = 421 }
    Length { ToolLength = 430, GivenLength = 431, AddLength = 432, NegativeLength = 440, NoLength = 490 }
    Scaling { NoScaling = 500, Scaling = 510 }
    Mirror { NoMirror = 501, Mirror = 511 }
    Work {
        Work1 = 540, Work2 = 550, Work3 = 560, Work4 = 570, Work5 = 580, Work6 = 590,
        Work7 = 591, Work8 = 592, Work9 = 593, ExtraWork = 541
    }
    Path { ExactPath = 610, ExactStop = 611, Blend = 640 }
    Macro { Call = 650, ModalCall = 660, EndModalCall = 670 }
    Rotation { Rotation = 680, NoRotation = 690 }
    Distance { Absolute = 900, Incremental = 910 }
    Center { AbsoluteCenters = 901, RelativeCenters = 911 }
    Feed { InverseTime = 930, PerMinute = 940, PerTurn = 950 }
    Speed { SurfaceSpeed = 960, FixedSpeed = 970 }
    Return { ToStart = 980, ToR = 990 }
}

impl G {
    /// The code of this number.
    pub fn numbered(number: f64) -> Result<Self> {
        let tenths = whole(number * 10.0).map(|tenths| if tenths == 1540 { 541 } else { tenths });
        tenths.and_then(Self::from_tenths).ok_or_else(|| match tenths.and_then(foreign_meaning) {
            Some(meaning) => Fault::new(format!("G{number} ({meaning}) is not supported")),
            None => Fault::new(format!("unknown G code G{number}")),
        })
    }

    /// Whether it is one of `G70` to `G72.2`.
    pub fn is_turning_cycle(self) -> bool {
        (700..730).contains(&self.tenths())
    }

    /// Its number.
    pub fn number(self) -> f64 {
        f64::from(self.tenths()) / 10.0
    }
}

impl fmt::Display for G {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "G{}", self.number())
    }
}

/// What other controllers do for a code that is not carried out here.
fn foreign_meaning(tenths: u32) -> Option<&'static str> {
    Some(match tenths {
        71 | 1070 => "cylindrical interpolation",
        110 => "end of data input",
        120 | 130 => "circular pocket",
        121 | 131 | 1120 => "polar interpolation",
        220 | 230 => "stored stroke check",
        270 => "reference position check",
        290 => "return from the reference position",
        340 => "thread of varying lead",
        350 | 360 | 370 | 1360 => "automatic measuring",
        434 | 435 | 2340 => "tool centre point control",
        470 => "engraving",
        531 | 682 | 2680 => "tilted working plane",
        600 => "positioning from one side",
        620 | 630 => "corner override and tapping modes",
        661 => "macro call on every block",
        750 => "grooving",
        1000 | 1010 => "Haas mirror image",
        1100 | 1110 | 1130..=1290 if tenths.is_multiple_of(10) => "Haas work frame, which G154 selects too",
        1500 => "general pocket",
        2540 | 2550 => "dynamic work offset",
        _ => return None,
    })
}
