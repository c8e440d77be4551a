use crate::common::*;

#[test]
fn bad_input_exits_with_two_and_its_cause() {
    let desk = Desk::new();
    desk.write("skew.csv", "2,1\n0,2\n");
    for (line, cause) in [
        ("spca absent.csv", "absent.csv"),
        ("spca wine.csv -k 14", "number of variables, 13"),
        ("spca wine.csv -k 1e15", "number of variables, 13"),
        ("spca wine.csv --weight -1", "weight is -1"),
        ("spca wine.csv --weight nan", "weight is NaN"),
        ("spca wine.csv --weight 1 --nonzeros 3", "cannot be used with"),
        ("spca wine.csv --starts 1e12", "number of starts"),
        ("spca wine.csv --tol 0", "tolerance"),
        ("spca wine.csv --method newton", "manpg-ada"),
        ("spca wine.csv --method manpg --nonnegative", "bounds"),
        ("spca wine.csv --start skew.csv", "must be 13 x 2"),
        ("spca wine.csv --colour-by hue", "not a label"),
        ("spca wine.csv --out wine.csv/fit", "not a directory"),
        ("spca skew.csv --covariance", "not symmetric"),
        ("mcca wine.csv", "2 views"),
        ("mcca wine.csv wine.csv --shrinkage 2", "from 0 to 1"),
        ("modes --points 1e12 -k 2 --weight 1", "memory"),
        ("modes --points 1e6 -k 1e6 --weight 1", "memory"),
        ("modes --points 20 -k 2 --weight 0.1 --length 1e308 --out o", "length is 1e308"),
        ("modes --points 20 -k 2 --weight 0.1 --length 1e-200 --out o", "length is 1e-200"),
        ("transform wine.csv wine.csv", "not a model"),
    ] {
        desk.refuses(line, cause);
    }
    assert_eq!(desk.list("."), ["skew.csv", "wine.csv"]);
}

#[test]
fn a_run_that_does_not_converge_exits_with_one_and_still_writes() {
    let desk = Desk::new();
    let (_, log) = desk.run("spca wine.csv -k 3 --weight 0.5 --max-iterations 2 --out fit -v", 1);
    assert!(log.contains("DEBUG") && log.contains("iteration limit 2"), "{log}");
    assert!(desk.read("fit/summary.json").contains("\"iteration-limit\""));
}

#[test]
fn closed_pipes_are_no_error() {
    let (desk, (reader, writer)) = (Desk::new(), std::io::pipe().unwrap());
    drop(reader);
    let mut command = desk.command("spca wine.csv --weight 0.5 --out fit -v");
    let status = command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
    assert_eq!((status.code(), desk.list("fit").len()), (Some(0), 8));
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_a_long_run_and_leaves_no_files() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    let desk = Desk::new();
    let line = "modes --points 5000 -k 8 --weight 0.1 --method manpg --time-limit 60 --out fit --trace t.csv -v";
    let mut child =
        desk.command(line).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    log.next().unwrap().unwrap();
    let signal = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &signal]).status().unwrap().success());
    assert!(log.all(|line| !line.unwrap().contains("time limit")));
    assert_eq!(std::os::unix::process::ExitStatusExt::signal(&child.wait().unwrap()), Some(2));
    assert_eq!(desk.list("."), ["wine.csv"]);
}

#[test]
fn a_stall_advises_nothing_that_the_command_cannot_do() {
    let (_, log) = Desk::new().run("spca wine.csv -k 3 --weight 0.5 --tol 1e-20", 1);
    assert!(log.contains("stalled") && log.contains("tolerance may be below"), "{log}");
    assert!(!log.contains("derivatives"), "{log}");
}

#[test]
fn no_output_replaces_an_input() {
    let desk = Desk::new();
    desk.run("spca wine.csv --weight 0.5 --out fit", 0);
    let scores = desk.read("fit/scores.csv");
    for line in [
        "spca wine.csv --trace ./wine.csv",
        "mcca wine.csv fit/scores.csv --out fit",
        "spca wine.csv --start fit/loadings.csv --out fit",
        "modes --operator wine.csv -k 1 --weight 1 --trace fit/../wine.csv",
        "transform fit fit/scores.csv --out fit",
    ] {
        desk.refuses(line, "would replace the input");
    }
    desk.refuses("spca wine.csv --out fit --trace fit/scores.csv", "written twice");
    assert_eq!((desk.read("wine.csv"), desk.read("fit/scores.csv")), (WINE.to_owned(), scores));
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_address_space_is_a_limit_on_memory() {
    for (limit, points) in [("-v 4000000", "3e7"), ("-d 1000000", "5e6")] {
        let script = format!("ulimit {limit}; exec \"$0\" modes --points {points} -k 1 --weight 1");
        let mut shell = std::process::Command::new("sh");
        let output = shell.args(["-c", &script, env!("CARGO_BIN_EXE_sqppg")]).output().unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains("memory"));
    }
}
