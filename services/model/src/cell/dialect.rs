//! The names of the languages. Only interpreters give them a meaning.

/// A language of NC programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dialect {
    /// RS274/NGC, with the Fanuc, Haas and GRBL forms.
    Iso,
    /// TwinCAT CNC.
    TwincatCnc,
    /// TwinCAT NCI, Classic.
    NciClassic,
    /// TwinCAT NCI, G-code with Structured Text.
    NciGst,
    /// Syntec macros.
    Syntec,
    /// TrioBASIC.
    Trio,
}

impl Dialect {
    /// Every dialect.
    pub const ALL: [Self; 6] =
        [Self::Iso, Self::TwincatCnc, Self::NciClassic, Self::NciGst, Self::Syntec, Self::Trio];

    /// As the cell file and `--dialect` spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Iso => "iso",
            Self::TwincatCnc => "twincat-cnc",
            Self::NciClassic => "nci-classic",
            Self::NciGst => "nci-gst",
            Self::Syntec => "syntec",
            Self::Trio => "trio",
        }
    }

    /// The board's name for a variable that some dialect spells as a shared one.
    pub fn shared_variable(spelling: &str) -> Option<String> {
        spelling.to_ascii_uppercase().replace(' ', "").strip_prefix("V.E.").map(String::from)
    }

    /// The dialect of this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|dialect| dialect.name() == name)
    }
}

/// Whose reading of `iso` holds where controllers disagree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// LinuxCNC.
    Linuxcnc,
    /// Fanuc.
    Fanuc,
    /// Haas.
    Haas,
    /// GRBL.
    Grbl,
}

impl Family {
    /// Every family.
    pub const ALL: [Self; 4] = [Self::Linuxcnc, Self::Fanuc, Self::Haas, Self::Grbl];

    /// As the cell file spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Linuxcnc => "linuxcnc",
            Self::Fanuc => "fanuc",
            Self::Haas => "haas",
            Self::Grbl => "grbl",
        }
    }
}
