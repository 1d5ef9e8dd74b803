//! Calendar durations in the log's zone. In 2024 Amsterdam skips 02:00 to 03:00 on 31 March, and
//! repeats that hour on 27 October.

use residuum::Verdict::{Pending, Violated};

const AMSTERDAM: &str = r#"zone: "Europe/Amsterdam""#;

examples! {
    thirty_days_across_the_spring_change_end_at_the_same_wall_time {
        clock: "Calendar", mapping: AMSTERDAM, rule: "forall p. ask(p) -> eventually[0, 30d] ok(p)",
        rows: "ask a 2024-03-10T12:00, ask b 2024-03-10T12:00, ok a 2024-04-09T12:00, ok b 2024-04-09T12:00:01",
        verdict: Violated, satisfied: 1, cases: &["b @2024-03-10T11:00:00Z violated"],
    }
    thirty_days_back_across_the_autumn_change_start_at_the_same_wall_time {
        clock: "Calendar", mapping: AMSTERDAM, rule: "forall p. ask(p) -> once[0, 30d] ok(p)",
        rows: "ask a 2024-11-09T12:00, ask b 2024-11-09T12:00, ok a 2024-10-10T12:00, ok b 2024-10-10T11:59:59",
        verdict: Violated, satisfied: 1, cases: &["b @2024-11-09T11:00:00Z violated"],
    }
    hours_are_exact_across_a_change {
        clock: "Calendar", mapping: AMSTERDAM, rule: "forall p. ask(p) -> eventually[0, 24h] ok(p)",
        rows: "ask a 2024-03-30T12:00, ask b 2024-03-30T12:00, ok a 2024-03-31T13:00, ok b 2024-03-31T13:00:01",
        verdict: Violated, satisfied: 1, cases: &["b @2024-03-30T11:00:00Z violated"],
    }
    a_week_is_seven_calendar_days {
        clock: "Calendar", mapping: AMSTERDAM, rule: "forall p. ask(p) -> eventually[1w, 1w] ok(p)",
        rows: "ask a 2024-10-24T09:00, ask b 2024-10-24T09:00, ok a 2024-10-31T09:00, ok b 2024-10-31T08:00",
        verdict: Violated, satisfied: 1, cases: &["b @2024-10-24T07:00:00Z violated"],
    }
    without_a_zone_days_are_those_of_utc {
        clock: "Calendar", rule: "forall p. ask(p) -> eventually[0, 1d] ok(p)",
        rows: "ask a 2024-03-30T12:00+01:00, ok a 2024-03-31T13:00+02:00", satisfied: 1,
    }
    a_window_that_ends_in_the_skipped_hour_ends_an_hour_later {
        clock: "Calendar", mapping: AMSTERDAM, rule: "forall p. ask(p) -> eventually[0, 1d] ok(p)",
        rows: "ask a 2024-03-30T02:30, ask b 2024-03-30T02:30, ok a 2024-03-31T03:30, ok b 2024-03-31T03:30:01",
        verdict: Violated, satisfied: 1, cases: &["b @2024-03-30T01:30:00Z violated"],
    }
    a_window_that_ends_in_the_repeated_hour_ends_the_first_time {
        clock: "Calendar", mapping: AMSTERDAM, rule: "forall p. ask(p) -> eventually[0, 1d] ok(p)",
        rows: "ask a 2024-10-26T02:30, ask b 2024-10-26T02:30, ok a 2024-10-27T02:30+02:00, ok b 2024-10-27T02:10+01:00",
        verdict: Violated, satisfied: 1, cases: &["b @2024-10-26T00:30:00Z violated"],
    }
    a_window_of_no_length_in_the_repeated_hour_holds_its_own_time {
        clock: "Calendar", mapping: AMSTERDAM, rule: "forall p. ask(p) -> once[0d, 1d] ok(p)",
        rows: "ask a 2024-10-27T02:30+01:00, ok a 2024-10-27T02:30+01:00", satisfied: 1,
    }
    a_month_on_is_clamped_to_the_month_s_end {
        clock: "Calendar", rule: "forall p. ask(p) -> eventually[0, 1mo] ok(p)",
        rows: "ask a 2024-01-31T12:00, ask b 2024-01-31T12:00, ok a 2024-02-29T12:00, ok b 2024-02-29T12:00:01",
        verdict: Violated, satisfied: 1, cases: &["b @2024-01-31T12:00:00Z violated"],
    }
    a_month_back_is_found_from_the_current_time {
        clock: "Calendar", rule: "forall p. ask(p) -> once[0, 1mo] ok(p)",
        rows: "ask a 2023-03-31T12:00, ok a 2023-02-28T12:00, ask b 2023-02-28T12:00, ok b 2023-01-28T11:59:59",
        verdict: Violated, satisfied: 1, cases: &["b @2023-02-28T12:00:00Z violated"],
    }
    a_year_after_a_leap_day_ends_on_28_february {
        clock: "Calendar", rule: "forall p. ask(p) -> eventually[0, 1y] ok(p)",
        rows: "ask a 2024-02-29T12:00", as_of: Some("2025-02-28T12:00:00"),
        verdict: Violated, cases: &["a @2024-02-29T12:00:00Z violated"],
    }
    a_deadline_is_pending_until_its_last_microsecond {
        clock: "Calendar", rule: "forall p. ask(p) -> eventually[0, 1y] ok(p)",
        rows: "ask a 2024-02-29T12:00", as_of: Some("2025-02-28T11:59:59.999999"),
        verdict: Pending, cases: &["a @2024-02-29T12:00:00Z pending"],
    }
    a_frozen_deadline_counts_calendar_days_too {
        clock: "Calendar", mapping: AMSTERDAM,
        rule: "freeze asked. forall p. ask(p) -> eventually (ok(p) and freeze sent. sent <= asked + 30d)",
        rows: "ask a 2024-03-10T12:00, ask b 2024-03-10T12:00, ok a 2024-04-09T12:00, ok b 2024-04-09T12:00:01",
        verdict: Violated, satisfied: 1, cases: &["b @2024-03-10T11:00:00Z violated"],
    }
    times_keep_microseconds_and_may_precede_1970 {
        clock: "Calendar", rule: "forall p. ask(p) -> once[0, 1s] ok(p)",
        rows: "ask a 1969-12-31T23:59:59.5, ask b 1969-12-31T23:59:59.5, ok a 1969-12-31T23:59:58.5, ok b 1969-12-31T23:59:58.499999",
        verdict: Violated, satisfied: 1, cases: &["b @1969-12-31T23:59:59.5Z violated"],
    }
    hour_and_weekday_are_those_of_the_zone {
        clock: "Calendar", mapping: AMSTERDAM, rule: "freeze t. forall p. ask(p) -> hour(t) = 0 and weekday(t) = 1",
        rows: "ask a 2024-03-31T22:30Z, ask b 2024-03-24T22:30Z",
        verdict: Violated, satisfied: 1, cases: &["b @2024-03-24T22:30:00Z violated"],
    }
    a_state_s_last_date_includes_its_whole_day_even_a_long_one {
        clock: "Calendar", mapping: AMSTERDAM, rule: "forall p. ask(p) -> active(p)",
        rows: "active a 2024-01-01 2024-10-27, ask a 2024-10-27T23:59:59, ask a 2024-10-28T00:00",
        verdict: Violated, satisfied: 1, cases: &["a @2024-10-27T23:00:00Z violated"],
    }
}
