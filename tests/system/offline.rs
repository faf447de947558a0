//! `tactus check`, `path` and `sim`, as users and scripts meet them.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

const PART: &str = "G0 X10 Y5\nM8\nG1 Z-1 F6000\nG2 X20 I5\nG4 P0.25\n(MSG,a \"b\")\n#7=1.5\nM2\n";
const LATHE: &str = r#"
axis = [
  { name = "cross", min = -50, max = 50, max_velocity = 500, max_acceleration = 5000, max_jerk = inf },
  { name = "bed", max_velocity = 500, max_acceleration = 5000, max_jerk = inf },
]
channel = [{ name = "lathe", axes = { X = "cross", Z = "bed" }, library = "subs" }]
"#;

fn events(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn check_reports_every_faulty_line_of_every_file() {
    let sandbox = Sandbox::with(&[("good.nc", PART), ("bad.nc", "G0 X1\nG1 X.02.48\nG0 Y1\nG987\nM2\n")]);
    assert_eq!(sandbox.run("check good.nc").expect(0, &[]).stdout, "good.nc: ok\n");
    let finished =
        sandbox.run("check bad.nc good.nc").expect(1, &["bad.nc:2", "G1 X.02.48", "^", "bad.nc:4"]);
    assert_eq!(finished.stdout, "bad.nc: 2 errors\ngood.nc: ok\n");
}

#[test]
fn an_empty_program_is_an_error() {
    let sandbox = Sandbox::with(&[("a.nc", "")]);
    for command in ["check a.nc", "path a.nc", "sim a.nc --plot out.svg"] {
        sandbox.run(command).expect(1, &["error: the file is empty"]);
    }
}

#[test]
fn path_prints_each_event_with_its_fields_or_only_their_count() {
    let sandbox =
        Sandbox::with(&[("cell.toml", LATHE), ("a.nc", "G18 G0 X10\nS0900\nG3 Z10 K5 F90\nG4 P2\nM2")]);
    let expected = [
        json!({ "kind": "rapid", "file": "a.nc", "line": 1, "to": { "X": 10.0, "Z": 0.0 } }),
        json!({ "kind": "aux", "file": "a.nc", "line": 2, "code": "S900" }),
        json!({ "kind": "arc", "file": "a.nc", "line": 3, "to": { "X": 10.0, "Z": 10.0 }, "feed": 90.0,
                "center": { "X": 10.0, "Z": 5.0 }, "normal": [0.0, 1.0, 0.0], "sweep": 180.0 }),
        json!({ "kind": "dwell", "file": "a.nc", "line": 4, "seconds": 2.0 }),
    ];
    assert_eq!(events(&sandbox.run("path a.nc --cell cell.toml").expect(0, &[]).stdout), expected);
    assert_eq!(sandbox.run("path a.nc --cell cell.toml --quiet").expect(0, &[]).stdout, "4\n");
}

#[test]
fn a_fault_in_a_library_file_shows_its_line_and_the_call_after_the_events_before_it() {
    let sandbox = Sandbox::with(&[
        ("plant/cell.toml", LATHE),
        ("plant/subs/far.ngc", "o<far> sub\nG0 X51\no<far> endsub\n"),
        ("a.nc", "G0 X1\no<far> call\nM2\n"),
    ]);
    let words = ["travel limit of 50", "far.ngc:2", "G0 X51", "called from here", "o<far> call"];
    assert_eq!(events(&sandbox.run("path a.nc --cell plant/cell.toml").expect(1, &words).stdout).len(), 1);

    sandbox.run("sim a.nc --cell plant/cell.toml --report out.json").expect(1, &words);
    let report = sandbox.json("out.json");
    assert_eq!((&report["status"], &report["axes"]["cross"]), (&json!("error"), &json!(1.0)));
    let error = &report["channels"][0]["error"];
    assert_eq!((&error["file"], &error["line"]), (&json!("plant/subs/far.ngc"), &json!(2)));
}

#[test]
fn in_path_a_probe_trips_at_its_end_and_an_awaited_input_has_come() {
    let sandbox = Sandbox::with(&[("a.nc", "G38.2 Z-7 F100\nM66 P0 L3 Q5\nG0 X#5063 Y#5399\nM2\n")]);
    let last = events(&sandbox.run("path a.nc").expect(0, &[]).stdout).pop().unwrap();
    assert_eq!((&last["to"]["X"], &last["to"]["Y"]), (&json!(-7.0), &json!(1.0)));
}

#[test]
fn a_loop_that_never_moves_ends_path_with_a_message() {
    let sandbox = Sandbox::with(&[("a.nc", "o1 do\nM66 P0 L0\no1 while [#5399 EQ 0]\nM2\n")]);
    sandbox.run("path a.nc").expect(1, &["loops here without moving", "a.nc:"]);
}

#[test]
fn an_endless_path_ends_quietly_when_its_reader_has_seen_enough() {
    let sandbox = Sandbox::with(&[("a.nc", "o1 while [1]\nG91 G0 X1\no1 endwhile\n")]);
    let mut child =
        sandbox.command("path a.nc").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().take(3).count(), 3);
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn the_report_has_the_events_of_path_in_time_and_the_trace_ends_where_it_does() {
    let sandbox = Sandbox::with(&[("a.nc", PART)]);
    let summary = sandbox.run("sim a.nc --report out.json --trace out.csv").expect(0, &[]).stdout;
    assert!(
        summary.contains("3 moves, ends at X=20 Y=5 Z=-1\n") && summary.contains("\ndone in "),
        "{summary}"
    );
    let mut report = sandbox.json("out.json");
    let channel = &mut report["channels"][0];
    assert_eq!((&channel["vars"]["#7"], &channel["error"]), (&json!(1.5), &Value::Null));
    let timed = channel["events"].as_array_mut().unwrap();
    let times: Vec<_> =
        timed.iter_mut().map(|event| event.as_object_mut().unwrap().remove("t").unwrap()).collect();
    assert!(times.iter().map(|time| time.as_f64().unwrap()).is_sorted());
    assert_eq!(*timed, events(&sandbox.run("path a.nc").stdout));

    let trace = sandbox.trace("out.csv");
    assert_eq!((trace[0].0.as_str(), &trace[0].1[..3]), ("t", &[0.0, 0.001, 0.002][..]));
    assert_eq!(trace[0].1.last().copied(), report["time"].as_f64());
    for (axis, positions) in &trace[1..] {
        assert_eq!((positions[0], positions.last().copied()), (0.0, report["axes"][axis].as_f64()), "{axis}");
    }
}

#[test]
fn equal_input_gives_byte_equal_output() {
    let sandbox = Sandbox::with(&[("a.nc", PART)]);
    let outputs = || {
        sandbox
            .run("sim left=a.nc right=a.nc --report out.json --trace out.csv --plot out.svg")
            .expect(0, &[]);
        ["out.json", "out.csv", "out.svg"].map(|file| sandbox.read(file))
    };
    assert!(outputs() == outputs());
}

#[test]
fn the_built_in_cell_has_the_channels_that_the_programs_name() {
    let sandbox = Sandbox::with(&[("a.nc", "G0 X1\nM2"), ("b=c.nc", "G0 X2\nM2")]);
    let channels = |programs: &str| {
        sandbox.run(&format!("sim {programs} --report out.json")).expect(0, &[]);
        let report = sandbox.json("out.json");
        let ends = report["channels"].as_array().unwrap().iter();
        ends.map(|channel| json!([channel["name"], channel["position"]["X"]])).collect::<Value>()
    };
    assert_eq!(channels("saw=a.nc mill=b=c.nc"), json!([["saw", 1.0], ["mill", 2.0]]));
    assert_eq!(channels("3=a.nc b=c.nc"), json!([["1", 2.0], ["2", 0.0], ["3", 1.0]]));
}

#[test]
fn until_is_a_success_and_a_deadlock_is_not() {
    let sandbox = Sandbox::with(&[("a.nc", PART), ("hold.toml", "[[step]]\nat = 0.05\ncommand = 'hold'")]);
    sandbox.run("sim a.nc --until 0.1 --report out.json").expect(0, &[]);
    assert_eq!(
        (&sandbox.json("out.json")["status"], &sandbox.json("out.json")["time"]),
        (&json!("until"), &json!(0.1))
    );
    sandbox.run("sim a.nc --scenario hold.toml --report out.json").expect(1, &["a.nc:1"]);
    assert_eq!(sandbox.json("out.json")["status"], "deadlock");
}

#[test]
fn the_plot_shows_a_mill_from_above_and_a_lathe_from_the_side() {
    let sandbox = Sandbox::with(&[("a&b.nc", PART), ("turn.nc", "G18 G61.1 G0 X10\nG1 Z-20 F6000\nM2")]);
    sandbox.run("sim a&b.nc --plot mill.svg").expect(0, &[]);
    for part in
        ["a&amp;b.nc", "X (mm)", "Y (mm)", "Z -1 to 0", r#"class="cut""#, r#"class="rapid""#, "plunge"]
    {
        assert!(sandbox.read("mill.svg").contains(part), "{part}");
    }
    sandbox.run("sim turn.nc --plot lathe.svg").expect(0, &[]);
    assert!(sandbox.read("lathe.svg").contains("20.0 mm at feed, 10.0 mm at rapid"));
    assert!(sandbox.read("lathe.svg").contains("Z (mm)") && !sandbox.read("lathe.svg").contains("Y (mm)"));
}

#[test]
fn a_far_parking_position_does_not_shrink_the_cuts_in_the_plot() {
    let sandbox = Sandbox::with(&[("a.nc", "G61.1 G1 X10 Y5 Z-1 F6000\nG0 X300 Y200\nM2")]);
    sandbox.run("sim a.nc --plot out.svg").expect(0, &[]);
    assert!(["framed on the cuts", "Y 0 to 5"].iter().all(|part| sandbox.read("out.svg").contains(part)));
}

#[test]
fn no_output_overwrites_an_input_under_any_of_its_names() {
    let files = [
        ("a.nc", "o<b> call\nM2"),
        ("b.ngc", "o<b> sub\no<b> endsub"),
        ("cell.toml", LATHE),
        ("s.toml", "#"),
    ];
    let sandbox = Sandbox::with(&files);
    std::os::unix::fs::symlink("a.nc", sandbox.path("link")).unwrap();
    for output in ["--report ./a.nc", "--plot link", "--trace b.ngc", "--plot cell.toml", "--report s.toml"] {
        sandbox
            .run(&format!("sim a.nc --cell cell.toml --scenario s.toml {output}"))
            .expect(2, &["is an input"]);
    }
    sandbox.write("other.NC", "M2");
    sandbox.run("sim --plot other.NC a.nc").expect(2, &["looks like a program"]);
    assert!(files.iter().all(|(name, text)| sandbox.read(name) == *text));
    sandbox.run("sim a.nc --report out --trace ./out").expect(2, &["two outputs"]);
}

#[test]
fn an_earlier_output_is_replaced_whole_but_only_once_the_run_can_start() {
    let earlier = "x".repeat(100_000);
    let sandbox = Sandbox::with(&[("a.nc", PART), ("out.json", &earlier)]);
    sandbox.run("sim a.nc --report out.json --plot no/folder.svg").expect(2, &["cannot write"]);
    assert!(sandbox.read("out.json") == earlier);
    sandbox.run("sim a.nc --report out.json").expect(0, &[]);
    assert_eq!(sandbox.json("out.json")["status"], "done");
}

#[test]
fn an_output_on_standard_output_has_that_to_itself() {
    let sandbox = Sandbox::with(&[("a.nc", PART)]);
    let report = sandbox.run("sim a.nc --report -").expect(0, &["a \"b\"", "done in"]).stdout;
    assert_eq!(serde_json::from_str::<Value>(&report).unwrap()["status"], "done");
    sandbox.run("sim a.nc --report - --trace /dev/stdout").expect(2, &["two outputs"]);

    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert!(sandbox.command("sim a.nc --trace -").stdout(writer).output().unwrap().status.success());
}

#[test]
fn an_output_that_cannot_be_written_fails_the_command() {
    let sandbox = Sandbox::with(&[("a.nc", PART)]);
    for option in ["--report", "--trace", "--plot"] {
        sandbox.run(&format!("sim a.nc {option} /dev/full")).expect(1, &["cannot write `/dev/full`"]);
    }
}

#[test]
fn wrong_usage_and_wrong_setup_files_exit_with_2_and_say_why() {
    let wrong_cell = LATHE.replace("min =", "mim =");
    let sandbox = Sandbox::with(&[("a.nc", PART), ("cell.toml", LATHE), ("wrong.toml", &wrong_cell)]);
    sandbox.write("latin.toml", b"\n# gr\xfcn");
    for (arguments, words) in [
        ("sim", &["FILE"][..]),
        ("path none.nc", &["cannot read `none.nc`"]),
        ("check .", &["cannot read `.`"]),
        ("check a.nc --dialect fanuc", &["twincat-cnc"]),
        ("sim a.nc --until nan", &["seconds"]),
        ("sim a.nc --until -1", &["seconds"]),
        ("sim a.nc a.nc", &["CHANNEL=FILE"]),
        ("sim 9999=a.nc", &["at most 64"]),
        ("sim late=a.nc --cell cell.toml", &["did you mean `lathe`"]),
        ("sim a.nc --plot no/folder.svg", &["cannot write"]),
        ("check a.nc --cell wrong.toml", &["wrong.toml:3", "^^^", "did you mean `min`"]),
        ("path a.nc --cell latin.toml", &["latin.toml:2", "UTF-8"]),
        ("sim a.nc --scenario cell.toml", &["cell.toml:2", "`step`"]),
    ] {
        sandbox.run(arguments).expect(2, words);
    }
}
