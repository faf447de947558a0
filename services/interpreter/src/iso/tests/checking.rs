//! What is found without running.

use super::*;

fn faulty_lines(program: &str) -> Vec<u32> {
    let Bench { cell, library, .. } = bench().file(MAIN, program);
    crate::check(Arc::new(cell), ChannelId(0), MAIN, None, Arc::new(library))
        .iter()
        .map(|found| found.place.line)
        .collect()
}

#[test]
fn each_fault_is_found_once_and_brings_no_others() {
    assert_eq!(
        faulty_lines("G1 X10\nX20\nG2 X40 I3\nG2 X50 I5\nG777 X60 Y0\nG2 X70 Y0 I5\nG0 X1 E1\nG2 X9 I1"),
        [1, 3, 5, 7, 8]
    );
}

#[test]
fn lines_that_are_never_reached_are_read_too() {
    assert_eq!(
        faulty_lines("o1 if [0]\nG0 X\nGOTO 7\no<gone> call\nM98 P3\no2 endif\no1 endif\nWHILE [0] DO1\nM30"),
        [2, 3, 4, 5, 6, 8]
    );
}

#[test]
fn what_depends_on_the_machine_or_the_operator_is_no_fault() {
    for program in [
        "G38.2 X5 F1\nG0 X[1 / #5070]",
        "IF [#500 EQ #0] THEN #3000=1 (SET IT)",
        "N1 GOTO 1",
        "%\nG0 X1\n%\nnotes",
    ] {
        assert_eq!(faulty_lines(program), [], "{program}");
    }
}

#[test]
fn called_files_are_followed_through_branches_and_calculations() {
    let Bench { cell, library, .. } = bench()
        .file(MAIN, "o1 if [0]\no<a> call\no1 endif\n#1 = 8\nM98 P#1\nM30")
        .file("a.ngc", "o<a> sub\nG65 P7\no<a> endsub")
        .file("O0007.nc", "M99")
        .file("O0008.nc", "M99")
        .file("unused.ngc", "");
    assert_eq!(
        crate::called_files(Arc::new(cell), ChannelId(0), MAIN, None, Arc::new(library)),
        ["a.ngc", "O0007.nc", "O0008.nc"]
    );
}
