use crate::cell::{AxisKind, Cell, Dialect, Family};
use crate::id::{AxisId, BusId, NodeId};

const LIMITS: &str = "max_velocity = 500, max_acceleration = 5000.0, max_jerk = inf";

/// A right file with every key, one entry to a line.
fn full_file() -> String {
    format!(
        r#"version = 1
name = "line"
cycle = 0.002
board = "right"
node = [{{ name = "left", listen = "tcp/127.0.0.1:7447" }},
        {{ name = "right", listen = "tcp/[::1]:7448" }}]
bus = [{{ name = "first", node = "left", kind = "sim" }}, {{ name = "second", node = "right" }}]
axis = [
  {{ name = "X1", min = -10.0, max = 20.0, counts_per_unit = 50, {LIMITS} }},
  {{ name = "Z1", kind = "linear", virtual = true, {LIMITS} }},
  {{ name = "S1", kind = "spindle", number = 9, {LIMITS} }},
  {{ name = "C1", kind = "modulo", bus = "second", {LIMITS} }},
  {{ name = "U1", bus = "second", {LIMITS} }},
]
[[channel]]
name = "lathe"
dialect = "iso"
family = "fanuc"
integer_unit = 0.001
axes = {{ Z = "Z1", X = "X1" }}
spindles = {{ S = "S1" }}
tolerance = 0.005
tools = [{{ number = 1, length = 50.0, radius = 0.4, tip = 3, shift = {{ X = 2.0 }} }}]
offsets = {{ G54 = {{ X = 10.0, rotation = 5.0 }}, "G59.1" = {{ Z = 1 }} }}
handshake = [50, 51]
library = ["subs", "/opt/subs"]
block_skip = true
optional_stop = true
group_node = "right"
[[channel]]
name = "loader"
axes = {{ C = "C1", U = "U1" }}
"#
    )
}

#[test]
fn every_key_reaches_the_cell() {
    let cell = Cell::parse("plant/cell.toml", &full_file()).unwrap();
    assert_eq!((cell.name.as_str(), cell.cycle, cell.board), ("line", 0.002, NodeId(1)));
    let x = &cell.axes[0];
    assert_eq!((x.min, x.max, x.counts_per_unit), (-10.0, 20.0, 50.0));
    assert_eq!((x.max_velocity, x.max_acceleration, x.max_jerk), (500.0, 5000.0, f64::INFINITY));
    assert_eq!(cell.axes.iter().map(|axis| axis.number).collect::<Vec<_>>(), [1, 2, 9, 4, 5]);
    assert_eq!((cell.axes[3].kind, cell.axes[3].bus), (AxisKind::Modulo, BusId(1)));

    let lathe = &cell.channels[0];
    assert_eq!((lathe.dialect, lathe.family), (Some(Dialect::Iso), Some(Family::Fanuc)));
    assert_eq!((lathe.integer_unit, lathe.tolerance), (0.001, 0.005));
    assert_eq!(lathe.spindles, [("S".to_owned(), AxisId(2))]);
    let tool = &lathe.memory.tools[&1];
    assert_eq!((tool.length, tool.radius, tool.tip, tool.shift["X"]), (50.0, 0.4, 3, 2.0));
    let offsets = &lathe.memory.offsets;
    assert_eq!(
        (offsets["G54"].shift["X"], offsets["G54"].rotation, offsets["G59.1"].shift["Z"]),
        (10.0, 5.0, 1.0)
    );
    assert_eq!(lathe.handshake, [50, 51]);
    assert_eq!(lathe.library, ["plant/subs", "/opt/subs"]);
    assert!(lathe.block_skip && lathe.optional_stop && !lathe.assumes_tools);
    assert_eq!((lathe.node, lathe.interpreter_node, lathe.group_node), (NodeId(0), NodeId(0), NodeId(1)));
}

#[test]
fn a_channel_runs_where_its_first_axis_is() {
    let loader = &Cell::parse("cell.toml", &full_file()).unwrap().channels[1];
    assert_eq!(
        (loader.number, loader.bus, loader.node, loader.group_node),
        (2, BusId(1), NodeId(1), NodeId(1))
    );
}

#[test]
fn the_cartesian_space_is_x_y_z_or_else_the_first_linear_axes() {
    let cell = Cell::parse("cell.toml", &full_file()).unwrap();
    assert_eq!(cell.channels[0].layout.space, [Some(1), None, Some(0)]);
    assert_eq!(cell.channels[1].layout.space, [Some(1), None, None]);
}

#[test]
fn without_placement_everything_shares_one_node_and_one_bus() {
    let text = format!(
        "\u{feff}axis = [{{ name = 'a', {LIMITS} }}]\r\nchannel = [{{ name = 'c', axes = {{ X = 'a' }} }}]"
    );
    let cell = Cell::parse("cell.toml", &text).unwrap();
    let builtin = Cell::builtin(&["c"]);
    assert_eq!((&cell.nodes, &cell.buses, cell.cycle), (&builtin.nodes, &builtin.buses, 0.001));
    assert_eq!((cell.axes[0].min, cell.axes[0].max), (f64::NEG_INFINITY, f64::INFINITY));
    assert_eq!((cell.channels[0].tolerance, cell.channels[0].dialect), (0.01, None));
}

#[test]
fn a_mistake_gets_its_line_its_mark_and_what_is_allowed() {
    // What is replaced, by what, the line, the marked text, and words of the message or the help.
    let mistakes = [
        ("version = 1", "version = 2\nnovelty = 1", 1, "2", "needs a newer Tactus"),
        ("cycle = 0.002", "cycel = 0.002", 3, "cycel", "did you mean `cycle`"),
        ("cycle = 0.002", "cycle = 2ms", 3, "2ms", "has no unit"),
        ("cycle = 0.002", "cycle = 0,002", 3, "", "decimal point"),
        ("cycle = 0.002", "cycle = '0.002'", 3, "'0.002'", "without quotes"),
        ("\"line\"", "“line”", 2, "“line”", "straight quotes"),
        ("cycle = 0.002", "cycle = 1", 3, "1", "`cycle` must be from 0.00005"),
        ("cycle = 0.002", "cycle = 0.002\ncycle = 0.001", 4, "cycle", "duplicate"),
        ("name = \"line\"", "name = \"../x\"", 2, "\"../x\"", "plain name"),
        ("board = \"right\"", "board = \"middle\"", 4, "\"middle\"", "allowed: `left`, `right`"),
        ("tcp/127.0.0.1", "tls/0.0.0.0", 5, "\"tls/0.0.0.0:7447\"", "can connect to"),
        ("tcp/127.0.0.1", "tls/left.example", 6, "\"tcp/[::1]:7448\"", "all use `tls/`"),
        ("127.0.0.1", "0.0.0.0", 5, "\"tcp/0.0.0.0:7447\"", "trusted_network"),
        (":7447", ":7447#iface=a:1", 5, "\"tcp/127.0.0.1:7447#iface=a:1\"", "tcp/HOST:PORT"),
        ("[::1]:7448", "127.0.0.1:7447", 6, "\"tcp/127.0.0.1:7447\"", "node `left`"),
        ("kind = \"sim\"", "interface = 'a', kind = 'igh'", 7, "'igh'", "`igh` is not supported"),
        ("virtual = true", "drive = {}", 10, "drive", "`drive` is not supported"),
        ("max_velocity = 500", "max_velocity = nan", 9, "nan", "`max_velocity` must be a number above 0"),
        ("max_velocity = 500", "max_velocity = inf", 9, "inf", "above 0"),
        ("max_velocity = 500", "max_velocity = '500'", 9, "'500'", "above 0"),
        ("max_acceleration = 5000.0", "max_acceleration = 0", 9, "0", "above 0"),
        ("max_jerk = inf", "max_jerk = -inf", 9, "-inf", "`max_jerk = inf`"),
        ("max = 20.0", "max = -20.0", 9, "-20.0", "above `min`"),
        ("name = \"Z1\"", "name = \"X1\"", 10, "\"X1\"", "taken by an earlier axis"),
        ("number = 9", "number = 1", 11, "1", "taken by an earlier axis"),
        ("number = 9", "max = 9", 11, "max", "turns without end"),
        ("name = \"lathe\"\n", "", 15, "[[channel]]", "lacks the key `name`"),
        ("dialect = \"iso\"", "dialect = \"ISO\"", 17, "\"ISO\"", "did you mean `iso`"),
        ("dialect = \"iso\"", "dialect = \"trio\"", 18, "family", "it is for `iso`"),
        ("X = \"X1\"", "X = \"X2\"", 20, "\"X2\"", "unknown axis `X2`"),
        ("X = \"X1\"", "X = \"Z1\"", 20, "\"Z1\"", "already `Z`"),
        ("X = \"X1\"", "x = \"X1\"", 20, "x", "capital"),
        ("X = \"X1\"", "X = \"S1\"", 20, "\"S1\"", "under `spindles`"),
        ("X = \"X1\"", "X = \"C1\"", 20, "\"C1\"", "linear axis"),
        ("S = \"S1\"", "S = \"U1\"", 21, "\"U1\"", "kind = \"spindle\""),
        ("tip = 3", "tip = 10", 23, "10", "from 0 to 9"),
        ("} }]\noffsets", "} }, { number = 1 }]\noffsets", 23, "{ number = 1 }", "twice"),
        ("G54 = { X", "G54 = { Y", 24, "Y", "allowed: `Z`, `X`, `rotation`"),
        ("G54 =", "g54 =", 24, "g54", "by its G code"),
        ("G54 =", "G45 =", 24, "G45", "by its G code"),
        ("G54 =", "G53 =", 24, "G53", "by its G code"),
        ("G59.1", "G59.4", 24, "\"G59.4\"", "by its G code"),
        ("G59.1", "G54.1P07", 24, "\"G54.1P07\"", "by its G code"),
        ("\"G59.1\"", "G59.1", 24, "1", "write `\"G59.1\"`"),
        ("[50, 51]", "[50, -1]", 25, "-1", "`handshake` must be a whole number"),
        ("block_skip = true", "block_skip = 1", 27, "1", "`true` or `false`"),
        ("U = \"U1\"", "U = \"X1\"", 32, "\"X1\"", "belongs to channel `lathe`"),
        ("{ C = \"C1\", U = \"U1\" }", "{}", 32, "{}", "at least one axis"),
    ];
    for (right, wrong, line, mark, words) in mistakes {
        let error = Cell::parse("cell.toml", &full_file().replacen(right, wrong, 1)).expect_err(wrong);
        let excerpt = error.excerpt.as_ref().expect(wrong);
        assert_eq!((error.place.line, &excerpt.text[excerpt.span.clone()]), (line, mark), "{error}");
        let said = format!("{error} {}", error.help.as_deref().unwrap_or_default());
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn tls_may_listen_anywhere_and_finds_its_certificates_beside_the_file() {
    let text = full_file().replace("tcp/", "tls/").replace("127.0.0.1", "left.example");
    let cell = Cell::parse("plant/cell.toml", &text).unwrap();
    assert!(cell.nodes[0].uses_tls());
    assert_eq!(cell.nodes[1].address(), Some(("::1", 7448)));
    assert_eq!(cell.certificates, "plant/certificates");
}

#[test]
fn a_trusted_network_may_listen_anywhere() {
    let text = format!("trusted_network = true\n{}", full_file().replace("127.0.0.1", "left.example"));
    let cell = Cell::parse("cell.toml", &text).unwrap();
    assert_eq!(cell.nodes[0].listen.as_deref(), Some("tcp/left.example:7447"));
}

#[test]
fn a_path_has_at_most_32_axes() {
    let file = |count: usize| {
        let axes: Vec<_> = (0..count).map(|axis| format!("{{ name = 'a{axis}', {LIMITS} }}")).collect();
        let letters: Vec<_> = (0..count).map(|axis| format!("Q{axis} = 'a{axis}'")).collect();
        format!(
            "axis = [{}]\nchannel = [{{ name = 'c', axes = {{ {} }} }}]",
            axes.join(","),
            letters.join(",")
        )
    };
    assert_eq!(Cell::parse("cell.toml", &file(32)).unwrap().channels[0].layout.axes[31].name, "Q31");
    assert!(Cell::parse("cell.toml", &file(33)).unwrap_err().message.contains("at most 32"));
}

#[test]
fn a_file_cut_short_anywhere_is_read_or_refused_with_a_valid_mark() {
    let text = full_file().replace("lathe", "Drehbänkchen");
    for (end, _) in text.char_indices() {
        match Cell::parse("cell.toml", &text[..end]) {
            Ok(cell) => assert!(!cell.channels.is_empty()),
            Err(error) => {
                assert!(error.excerpt.is_none_or(|excerpt| excerpt.text.get(excerpt.span).is_some()))
            }
        }
    }
}

#[test]
fn a_wrong_binding_meeting_or_variable_gets_its_line_and_cause() {
    let machine = |name| {
        format!(
            "[[axis]]\nname = '{name}'\n{}\n[[channel]]\nname = '{name}'\naxes.X = '{name}'\n",
            LIMITS.replace(", ", "\n")
        )
    };
    let cell = machine("a") + &machine("b");
    let meeting = |first, last| format!("[[meeting]]\nlast = {last}\nfirst = {first}\n");
    for (keys, words) in [
        ("codes.G5 = {}".into(), "no M, H, S or T word"),
        ("codes.M30 = {}".into(), "never reaches the outside"),
        ("codes = { M8 = {}, M08 = {} }".into(), "bound twice"),
        ("codes.M8 = { on = [1, 256] }".into(), "from 0 to 255"),
        ("codes.M8 = { sync = 'MVS' }".into(), "unknown synchronisation"),
        ("codes.M8 = { sync = 'MOS', acknowledge = 1 }".into(), "`MOS` does not"),
        ("codes.M8 = { await = 1, acknowledge = 1 }".into(), "rule each other out"),
        ("codes.M8 = { to = 'a' }".into(), "needs `send`"),
        ("codes.M8 = { send = 1, to = 'c' }".into(), "unknown channel `c`"),
        (meeting(90, 110), "M98 has another meaning"),
        (meeting(100, 199) + &meeting(150, 250), "M150 has another meaning"),
        (format!("codes.M120 = {{}}\n{}", meeting(100, 199)), "M120 has another meaning in channel `b`"),
        ("[[variable]]\nname = 'V.E.A'".into(), "letters, digits"),
        ("[[variable]]\nname = 'a'\n[[variable]]\nname = 'A'".into(), "is taken"),
        ("[[signal]]\nid = 1\n[[signal]]\nid = 1".into(), "is taken"),
    ] {
        let text = format!("{cell}{keys}");
        let error = Cell::parse("cell.toml", &text).unwrap_err();
        assert!(
            error.message.contains(words) && error.place.line as usize == text.lines().count(),
            "{keys}: {error}"
        );
    }
}
