//! What `lint` says about a wait without a deadline.

use crate::common::Scratch;

fn policy(formula: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("vocabulary.ron", include_str!("vocabulary.ron"));
    let rule = format!("Rule(id: \"r\", formula: {formula:?})");
    scratch.write(
        "policy.ron",
        format!(
            "Policy(title: \"T\", clock: Ticks, include: [\"vocabulary.ron\"], rules: [{rule}])"
        ),
    );
    scratch
}

#[test]
fn lint_names_a_wait_that_may_never_end() {
    let warns = |formula: &str| {
        let stderr = policy(formula).run(&["lint", "policy.ron"]).exits(0).stderr.clone();
        stderr.contains("rule `r` waits with no deadline")
    };
    assert!(warns("forall x. a(x) -> eventually b(x)"));
    assert!(warns("forall x. a(x) -> not b(x) until c(x)"));
    assert!(warns("forall x. a(x) -> always not b(x)"));
    assert!(!warns("forall x. a(x) -> eventually[0, 5] b(x) and next once c(x)"));
    assert!(!warns(
        "forall x. a(x) -> eventually freeze t. b(x) and exists d. due(x, d) and t <= d"
    ));
}
