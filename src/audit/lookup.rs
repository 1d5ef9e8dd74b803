//! Single facts about a case or a question.

use super::{Audit, CaseRef, QuestionRef, Verdict};
use crate::logic::Value;

impl Audit {
    pub(crate) fn is_asked(&self, question: QuestionRef) -> bool {
        self.question(question).cases > 0
    }

    pub(crate) fn case_verdict(&self, case: CaseRef) -> Verdict {
        self.case(case).verdict
    }

    pub(crate) fn case_value(&self, case: CaseRef, variable: &str) -> Option<Value> {
        let case = self.case(case);
        let place = self.rules()[case.rule].variables.iter().position(|name| name == variable)?;
        case.values.into_iter().nth(place)
    }

    /// The question with this id, else one on the same atom whose times overlap it.
    pub(crate) fn question_covering(&self, id: &str) -> Option<QuestionRef> {
        self.find_question(id)
    }
}
