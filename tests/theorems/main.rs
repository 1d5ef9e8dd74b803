//! The paper's theorems, checked on random policies and logs against a brute-force evaluator.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "../random/mod.rs"]
mod random;

#[test]
fn a_seed_always_gives_the_same_sample() {
    let folder = tempfile::tempdir().unwrap();
    for seed in random::seeds(20) {
        let [one, other] = [(); 2].map(|()| random::Sample::new(seed, random::Shape::default()));
        assert_eq!(one.to_string(), other.to_string());
        println!("{one}");
        one.write(folder.path());
    }
}
