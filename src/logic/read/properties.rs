//! Seeded properties of the readers: they never panic, and they undo the printers.

use fastrand::Rng;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::logic::{
    Argument, Calendar, Clock, GroundAtom, Kind, Period, Predicate, QuestionId, Real, Time, Type,
    Value, Vocabulary, When,
};

const CLOCKS: [Clock; 2] = [Clock::Calendar, Clock::Ticks];

pub(super) fn calendar(clock: Clock) -> Calendar {
    Calendar::new(clock, TimeZone::get("Europe/Amsterdam").unwrap())
}

pub(super) fn vocabulary() -> Vocabulary {
    let mut vocabulary = Vocabulary::default();
    let mut declare = |name: &str, kind, args: &[(&str, Type)]| {
        let args = args.iter().map(|&(name, ty)| Argument { name: name.into(), ty, input: false });
        let name = name.into();
        let args = args.collect();
        vocabulary.declare(Predicate::new(name, kind, args));
    };
    let judged = |timeless| Kind::Subjective { timeless };
    declare("ftr", judged(false), &[("person", Type::Text), ("kind", Type::Text)]);
    declare("fair", judged(true), &[]);
    declare("role", Kind::State, &[("role", Type::Term)]);
    declare(
        "dose",
        Kind::Event,
        &[("pills", Type::Int), ("grams", Type::Real), ("at", Type::Time)],
    );
    vocabulary
}

/// Text made of the pieces that mean something to a reader.
fn awkward_text(rng: &mut Rng) -> String {
    let pieces = "'|\"|(|)|,|@|..|.|-|+|:|/| |\n|\0|\u{a0}|é|😀|a|T|Z|UTC|0|7|2024|2024-03-31|02:30|\
                  9999-12-31|-009999-01-01|9223372036854775807|[UTC]|ftr(|role(|dose(|fair()|)@";
    let pieces: Vec<&str> = pieces.split('|').collect();
    (0..rng.usize(..7)).map(|_| pieces[rng.usize(..pieces.len())]).collect()
}

fn compound(rng: &mut Rng, depth: u32) -> Value {
    let functor = ["", "doc", "ärzte_2"][rng.usize(..3)].into();
    Value::Compound { functor, args: (0..rng.usize(..4)).map(|_| term(rng, depth)).collect() }
}

fn term(rng: &mut Rng, depth: u32) -> Value {
    if depth > 0 && rng.bool() { compound(rng, depth - 1) } else { Value::Text(awkward_text(rng)) }
}

fn time(rng: &mut Rng, clock: Clock) -> Time {
    let range = match clock {
        Clock::Calendar => Timestamp::MIN.as_microsecond()..=Timestamp::MAX.as_microsecond(),
        Clock::Ticks => i64::MIN + 1..=i64::MAX - 1,
    };
    Time(rng.i64(range) / (1 << rng.u32(..62)))
}

fn value(rng: &mut Rng, ty: Type, clock: Clock) -> Value {
    match (ty, clock) {
        (Type::Text, _) => term(rng, 0),
        (Type::Term, _) => term(rng, 3),
        (Type::Real, _) => {
            let number = std::iter::repeat_with(|| f64::from_bits(rng.u64(..))).find_map(Real::new);
            Value::Real(number.unwrap())
        }
        (Type::Time, Clock::Calendar) => Value::Time(time(rng, clock)),
        _ => Value::Int(time(rng, Clock::Ticks).0),
    }
}

#[test]
fn a_printed_term_reads_back() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..3000 {
        let term = compound(&mut rng, 3);
        assert_eq!(Value::parse_term(&term.plain()).as_ref(), Ok(&term));
        assert_eq!(Value::parse_term(&term.literal()), Ok(term));
    }
}

#[test]
fn a_printed_id_reads_back() {
    let mut rng = Rng::with_seed(2);
    let vocabulary = vocabulary();
    for (clock, calendar) in CLOCKS.map(|clock| (clock, calendar(clock))) {
        for (_, predicate) in vocabulary.iter().cycle().take(4000) {
            let args = predicate.args.iter().map(|arg| value(&mut rng, arg.ty, clock)).collect();
            let a = time(&mut rng, clock);
            let b = time(&mut rng, clock);
            let when = match rng.bool() {
                _ if predicate.kind.is_timeless() => When::Timeless,
                true => When::At(a),
                false => When::over(Period::new(a.min(b), a.max(b))),
            };
            let atom = GroundAtom { predicate: predicate.name.clone(), args };
            let id = QuestionId { atom, when };
            assert_eq!(QuestionId::parse(&id.print(clock), &vocabulary, &calendar), Ok(id));
        }
    }
}

#[test]
fn any_text_is_read_or_refused_in_one_clean_line() {
    let mut rng = Rng::with_seed(3);
    let vocabulary = vocabulary();
    for calendar in CLOCKS.map(calendar) {
        for _ in 0..10_000 {
            let text = awkward_text(&mut rng);
            let id = format!("role({})@{text}", awkward_text(&mut rng));
            let errors = [
                Value::parse_term(&text).err(),
                calendar.parse(&text).err(),
                QuestionId::parse(&text, &vocabulary, &calendar).err(),
                QuestionId::parse(&id, &vocabulary, &calendar).err(),
                GroundAtom::parse_row(&id, &vocabulary, &calendar).err(),
            ];
            assert!(errors.iter().flatten().all(|error| !error.contains(char::is_control)), "{id}");
        }
    }
}
