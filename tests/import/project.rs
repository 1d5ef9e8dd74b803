//! The project file that `init` writes.

use crate::common::{Run, Scratch};
use crate::viewers;

fn project(more: &[&str]) -> Scratch {
    let scratch = viewers(
        "CREATE TABLE tblViews (user, time); INSERT INTO tblViews VALUES ('bob', '2024-03-01');
         CREATE TABLE staff (user); INSERT INTO staff VALUES ('bob')",
    );
    scratch.on_log("init", more).exits(0).prints(&["residuum.ron"]);
    scratch
}

#[test]
fn commands_in_its_folder_need_no_inputs() {
    let scratch = project(&[]);
    scratch.run(&["check"]).exits(0).prints(&["1 of 1 case"]);
    scratch.run(&["report", "-o", "r.html"]).exits(0);
    scratch.run(&["lint"]).exits(0);
    scratch.run(&["answer", "nope('bob')", "yes"]).fails(&["nope"]);
    scratch.write("more.csv", "a\nx\n");
    scratch.run(&["import", "more.csv"]).exits(0);
    assert_eq!(scratch.table("more"), ["a", "x"]);
    scratch.write("other.ron", r#"Mapping(sources: {"views": Unrecorded})"#);
    scratch.run(&["check", "--mapping", "other.ron"]).exits(3);
}

#[test]
fn a_command_that_names_its_log_does_not_use_it() {
    let scratch = project(&[]);
    scratch.on_log("check", &[]).fails(&["no table or view `views`"]);
    scratch.run(&["check", "log.db"]).fails(&["--policy"]);
    scratch.write("residuum.ron", "Project(log: ");
    scratch.on_log("check", &["--mapping", "mapping.ron"]).exits(0);
    scratch.run(&["check"]).fails(&["residuum.ron"]);
}

#[test]
fn its_paths_start_from_its_own_folder() {
    let scratch = project(&["--output", "audits/march"]);
    let mut check = scratch.command(&["check"]);
    Run::from(check.current_dir(scratch.path("audits/march")).output().unwrap()).exits(0);
}

#[test]
fn a_second_draft_leaves_it_alone() {
    let scratch = project(&[]);
    let before = scratch.read("residuum.ron");
    scratch.on_log("init", &["--mapping", "second.ron"]).exits(0).remarks(&["left as it is"]);
    assert_eq!(scratch.read("residuum.ron"), before);
}
