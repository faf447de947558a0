use super::{cell, run, run_on};

#[test]
fn a_rotation_shifts_to_its_centre_and_g68_turns_about_it() {
    assert_eq!(run("#ROTATION ON [ANGLE 90 CENTER1 10]\nG00 X1 Y0\nG91 X1").path(), "10,1,0 10,2,0");
    assert_eq!(run("G00 X10\nG68 R90\nX11 Y0\nG21 X11 Y0").path(), "10,0,0 10,1,0 -10,1,0");
    assert_eq!(run("G68 R90\nG18\nP1=V.G.ROT_ACTIVE").number("P1"), 0.0);
}

#[test]
fn a_coordinate_system_has_offsets_of_its_own_and_the_tool_lies_along_it() {
    let run = run(
        "G00 G54 D1\n#CS DEF [2][,,5,,90]\n#CS ON [2]\nG92 X1\nX0 Y0 Z0\nP1=V.A.ABS.Z P2=V.A.PROG.X\n#CS OFF ALL\nX0 Z0",
    );
    assert_eq!((run.path(), run.number("P1"), run.number("P2")), ("140,0,4 100,0,40".into(), 40.0, 0.0));
}

#[test]
fn a_preset_holds_under_every_other_offset() {
    let run = run(
        "G00 G54 D1\n#ROTATION ON [ANGLE 30]\nX5 Y5 Z5 A5\n#PSET X1 Z2 A3\nP1=V.A.MENT.X P2=V.A.MENT.Y P3=V.A.MENT[2] P4=V.A.MENT.A",
    );
    assert_eq!(
        ["P1", "P2", "P3", "P4"].map(|name| (run.number(name) * 1e9).round() / 1e9),
        [1.0, 5.0, 2.0, 3.0]
    );
}

#[test]
fn only_the_offsets_that_are_named_are_suppressed() {
    let run = run("G00 G54 D1 G92 X10\n#SUPPRESS OFFSETS [ADD_ZERO TOOL] X1 Z1\nX1 Z1");
    assert_eq!(run.path(), "101,0,1 111,0,41");
}

#[test]
fn the_length_can_be_tied_to_an_axis() {
    assert_eq!(run("G00 D1 G18\n#TLAX [Z-]\nY0 Z0\n#TLAX DEFAULT\nY0 Z0").path(), "0,0,-40 0,40,0");
}

#[test]
fn a_table_entry_acts_when_it_is_selected_and_the_active_one_at_once() {
    let run = run(
        "G00 G54\nV.G.NP[1].V.X=50\nX0\nV.G.NP_AKT.ALL -= V.G.NP[1].ALL\nX1\nG54 X2\nP1=V.G.NP[1].INVOKE_COUNT",
    );
    assert_eq!((run.stops(0), run.number("P1")), (vec![100.0, 51.0, 52.0], 2.0));
}

#[test]
fn homing_goes_to_machine_zero_in_the_given_order_and_drops_the_preset() {
    assert_eq!(run("G00 X1 Y2 Z3\n#PSET X0\nG74 X2 Y2 Z1\nX5").path(), "1,2,3 1,2,0 0,0,0 5,0,0");
}

#[test]
fn with_mixed_dimensions_g90_and_g91_act_on_the_words_after_them() {
    let mut cell = cell();
    cell.channels[0].mixed_dimensions = true;
    let run =
        run_on(cell, "G00 X10 Y10\nG91 X20 G90 Y20\nX5 G91 Y30\n#ROTATION ON [ANGLE 90]\nX1 G90 Y2\nM30");
    assert_eq!(run.path(), "10,10,0 30,20,0 5,50,0 -2,51,0");
}
