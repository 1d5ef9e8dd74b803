//! A bank. Its routines have other shapes than the hospital's: a chain from team to region to
//! account, a queue shared by a ticket and its handlers, an alert for one post, and a call that is
//! logged only afterwards. The record comes before the person in most of its tables.

use rusqlite::types::Value::Null;

use super::Why::{self, Snooping, Work};
use super::{DAY, DAYS, HOUR, Month, row};

const REGIONS: usize = 60;
const QUEUES: usize = 12;
/// The kinds of alert, each with who reads the account and how soon.
const ALERTS: [(&str, &str, i64); 2] =
    [("fraud", "fraud_analyst", 3 * HOUR), ("arrears", "collector", 5 * DAY)];

fn sit(month: &mut Month, login: &str, account: usize, time: i64, why: Why) {
    let account = format!("A{account}");
    for click in month.sit(login, &account, time, why) {
        row!(month, "screen_view(account, login, time)", account, login, click);
    }
}

pub(super) fn fill(month: &mut Month, clicks: usize) {
    let accounts = clicks / 5;
    let mut everybody: Vec<String> = Vec::new();
    let mut hire = |month: &mut Month, title: &str, count: usize| {
        let logins: Vec<String> =
            (0..count).map(|n| format!("emp-{:05}", everybody.len() + n)).collect();
        for (grade, login) in (1..4_i64).cycle().zip(&logins) {
            row!(month, "post(title, grade, login)", title, grade, login);
        }
        everybody.extend(logins.clone());
        logins
    };
    let size = (clicks / 200_000).max(1);
    let advisers = hire(month, "adviser", REGIONS * size);
    let clerks = hire(month, "clerk", QUEUES * 4 * size);
    let agents = hire(month, "phone_agent", 60 * size);
    let tellers = hire(month, "teller", 60 * size);
    let specialists = ALERTS.map(|(_, title, _)| hire(month, title, 8 * size));
    for (number, adviser) in advisers.iter().enumerate() {
        let team = format!("T{}", number % REGIONS);
        row!(month, "member(team, login, valid_from, valid_to)", team, adviser, Null, Null);
    }
    for region in 0..REGIONS {
        row!(month, "serves(region, team)", format!("R{region}"), format!("T{region}"));
    }
    for (number, clerk) in clerks.iter().enumerate() {
        row!(month, "handles(login, queue)", clerk, format!("Q{}", number % QUEUES));
    }
    for account in 0..accounts {
        row!(
            month,
            "held_in(account, region)",
            format!("A{account}"),
            format!("R{}", account % REGIONS)
        );
    }
    let watched = (accounts / 500).max(2);
    for account in 0..watched {
        row!(month, "watched(account)", format!("A{account}"));
    }

    let mut tickets = 0_i64;
    while month.clicks < clicks {
        let account = month.random.usize(..accounts);
        let name = format!("A{account}");
        let time = month.start - 5 * DAY + month.below((DAYS + 6) * DAY);
        match month.below(10) {
            0 | 1 => {
                let adviser = &advisers[account % REGIONS + REGIONS * month.random.usize(..size)];
                sit(month, adviser, account, time, Work("portfolio"));
            }
            2..=4 => {
                let clerk = month.random.usize(..clerks.len());
                tickets += 1;
                row!(
                    month,
                    "ticket(number, queue, account, time)",
                    tickets,
                    format!("Q{}", clerk % QUEUES),
                    name,
                    time
                );
                let later = time + month.below(2 * DAY - HOUR);
                sit(month, &clerks[clerk], account, later, Work("ticket"));
            }
            5 => {
                let which = month.random.usize(..ALERTS.len());
                let (kind, _, within) = ALERTS[which];
                row!(month, "alert(kind, account, time)", kind, name, time);
                let specialist = month.pick(&specialists[which]);
                let later = time + month.below(within - HOUR);
                sit(month, specialist, account, later, Work(kind));
            }
            6 | 7 => {
                let agent = month.pick(&agents);
                let logged = time + HOUR + month.below(HOUR);
                row!(month, "call_logged(login, account, time)", agent, name, logged);
                sit(month, agent, account, time, Work("call"));
            }
            _ => {
                let teller = month.pick(&tellers);
                row!(month, "\"transaction\"(login, account, time)", teller, name, time + HOUR);
                sit(month, teller, account, time, Work("transaction"));
            }
        }
    }

    let total = month.sittings.len();
    let at_random = |month: &mut Month, accounts: usize, why| {
        let login = month.pick(&everybody);
        let account = month.random.usize(..accounts);
        let time = month.any_time();
        sit(month, login, account, time, why);
    };
    (0..total / 200).for_each(|_| at_random(month, accounts, Work("no trace")));
    for round in 0..(total / 2_500).max(8) {
        match round % 4 {
            0 => at_random(month, accounts, Snooping("acquaintance")),
            _ => at_random(month, watched, Snooping("watched")),
        }
    }
}
