//! Tokens to a tree, by precedence climbing.

use super::token::Token;
use super::{AggregateHead, Bounds, Level, Name, Node, Quantifier, Syntax, lexer};
use crate::logic::{Arithmetic, Statistic};
use crate::policy::span::Texts;
use crate::policy::{Span, limits};
use crate::ron_file::Diagnostic;

type Parsed<T = Box<Node>> = Result<T, Diagnostic>;

/// Reads a formula or a term.
pub(in crate::policy) fn parse(texts: &Texts, whole: Span) -> Result<Node, Vec<Diagnostic>> {
    let mut parser = Parser { texts, tokens: lexer::tokens(texts, whole)?, at: 0, depth: 0 };
    let node = parser.expression(Level::Quantifier).map_err(|error| vec![error])?;
    if *parser.peek(0) == Token::End {
        Ok(*node)
    } else {
        Err(vec![parser.expected_operator(None)])
    }
}

pub(super) struct Parser<'a> {
    pub texts: &'a Texts,
    tokens: Vec<(Token, Span)>,
    at: usize,
    depth: usize,
}

impl Parser<'_> {
    /// The token that many places from the next. Beyond either end it is [`Token::End`].
    fn token(&self, distance: isize) -> &(Token, Span) {
        let last = self.tokens.len() - 1;
        &self.tokens[self.at.checked_add_signed(distance).map_or(last, |at| at.min(last))]
    }

    pub fn peek(&self, distance: isize) -> &Token {
        &self.token(distance).0
    }

    pub fn span(&self, distance: isize) -> Span {
        self.token(distance).1
    }

    pub fn written(&self, distance: isize) -> &str {
        self.texts.written(self.span(distance))
    }

    fn eat(&mut self, token: &Token) -> bool {
        let found = self.peek(0) == token;
        self.at += usize::from(found);
        found
    }

    /// A node that runs from `start` to the last token taken.
    fn node(&self, start: Span, syntax: Syntax) -> Parsed {
        let node = Node::new(start.to(self.span(-1)), syntax);
        if node.depth > limits::NESTING { Err(self.too_deep()) } else { Ok(Box::new(node)) }
    }

    /// The longest form ahead whose operators all bind at least as tightly as `loosest`.
    fn expression(&mut self, loosest: Level) -> Parsed {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(self.too_deep());
        }
        let start = self.span(0);
        let mut left = self.operand()?;
        while let Some(level) = self.operator_level().filter(|&level| level >= loosest) {
            left = match level {
                Level::And | Level::Or => self.chain(start, *left),
                _ => self.binary(start, left),
            }?;
        }
        self.depth -= 1;
        Ok(left)
    }

    /// The next token, where an operator is due. Only there is `mod` one, so it stays free as a name.
    fn operator(&self) -> Token {
        match self.peek(0) {
            Token::Name if self.written(0) == "mod" => Token::Arithmetic(Arithmetic::Remainder),
            token => token.clone(),
        }
    }

    fn operator_level(&self) -> Option<Level> {
        Some(match &self.operator() {
            Token::Implies => Level::Implies,
            Token::Or => Level::Or,
            Token::And => Level::And,
            Token::Until(_) => Level::Until,
            Token::Compare(_) => Level::Compare,
            Token::Arithmetic(op) => Level::of_arithmetic(*op).0,
            _ => return None,
        })
    }

    /// A run of `and` or of `or` is one node, so its length is no matter of depth.
    fn chain(&mut self, start: Span, first: Node) -> Parsed {
        let is_and = *self.peek(0) == Token::And;
        let (joint, level) =
            if is_and { (&Token::And, Level::Until) } else { (&Token::Or, Level::And) };
        let mut parts = vec![first];
        while self.eat(joint) {
            parts.push(*self.expression(level)?);
        }
        self.node(start, if is_and { Syntax::And(parts) } else { Syntax::Or(parts) })
    }

    fn binary(&mut self, start: Span, left: Box<Node>) -> Parsed {
        let operator = self.operator();
        self.at += 1;
        let (bounds, level) = match operator {
            Token::Until(_) => (self.bounds()?, Level::Prefix),
            Token::Compare(_) => (None, Level::Sum),
            Token::Arithmetic(op) => (None, Level::of_arithmetic(op).1),
            _ => (None, Level::Implies),
        };
        let right = self.expression(level)?;
        self.join(start, &operator, bounds, [left, right])
    }

    fn join(
        &self,
        start: Span,
        operator: &Token,
        bounds: Option<Box<Bounds>>,
        operands: [Box<Node>; 2],
    ) -> Parsed {
        let pair = Box::new(operands.map(|operand| *operand));
        let syntax = match (operator, self.peek(0)) {
            (Token::Until(_), Token::Until(_)) => return Err(self.chained_until(operator)),
            (Token::Compare(op), Token::Compare(_)) => {
                return Err(self.chained_comparison(*op, &pair));
            }
            (Token::Until(direction), _) => Syntax::Until(*direction, bounds, pair),
            (Token::Compare(op), _) => Syntax::Compare(*op, pair),
            (Token::Arithmetic(op), _) => Syntax::Arithmetic(*op, pair),
            _ => Syntax::Implies(pair),
        };
        self.node(start, syntax)
    }

    fn operand(&mut self) -> Parsed {
        let start = self.span(0);
        match (self.peek(0), self.peek(1)) {
            (Token::Mark('('), _) => self.parenthesized(start),
            (Token::Name, Token::Mark('('))
                if let Some(statistic) = Statistic::named(self.written(0))
                    && self.has_colon_inside() =>
            {
                self.aggregate(start, statistic)
            }
            (Token::Name | Token::In, Token::Mark('(')) => self.call(start),
            (Token::Count, Token::Mark('(')) => self.aggregate(start, Statistic::Count),
            (&Token::Quantifier(quantifier), _) => self.quantified(start, quantifier),
            (Token::Not | Token::Temporal(..) | Token::Arithmetic(Arithmetic::Subtract), _) => {
                self.prefixed(start)
            }
            _ => self.leaf(start),
        }
    }

    fn leaf(&mut self, start: Span) -> Parsed {
        let syntax = match self.peek(0) {
            Token::Name => Syntax::Variable(self.written(0).to_owned()),
            Token::Parameter => Syntax::Parameter(self.written(0)[1..].to_owned()),
            Token::Literal(literal) => Syntax::Literal(literal.clone()),
            Token::Wildcard => Syntax::Wildcard,
            Token::Truth(truth) => Syntax::Truth(*truth),
            _ => return Err(self.expected_operand()),
        };
        self.at += 1;
        self.node(start, syntax)
    }

    fn prefixed(&mut self, start: Span) -> Parsed {
        let operator = self.peek(0).clone();
        self.at += 1;
        let syntax = match operator {
            Token::Temporal(kind, direction) => {
                Syntax::Temporal(kind, direction, self.bounds()?, self.expression(Level::Prefix)?)
            }
            Token::Not => Syntax::Not(self.expression(Level::Prefix)?),
            _ => Syntax::Negative(self.expression(Level::Tightest)?),
        };
        self.node(start, syntax)
    }

    fn quantified(&mut self, start: Span, quantifier: Quantifier) -> Parsed {
        self.at += 1;
        let names = self.binders('.', None)?;
        if let (Quantifier::Freeze, [first, second, ..]) = (quantifier, &names[..]) {
            return Err(self.freezes_two(first, second));
        }
        let body = self.expression(Level::Quantifier)?;
        self.node(start, Syntax::Quantified(quantifier, names, body))
    }

    /// Whether the call ahead has a `:` directly inside its parentheses. That tells an aggregate from
    /// a predicate or a constructor of the same name.
    fn has_colon_inside(&self) -> bool {
        let mut depth = 0;
        for (token, _) in &self.tokens[self.at + 1..] {
            match token {
                Token::Mark('(') => depth += 1,
                Token::Mark(')') if depth == 1 => break,
                Token::Mark(')') => depth -= 1,
                Token::Mark(':') if depth == 1 => return true,
                _ => {}
            }
        }
        false
    }

    fn aggregate(&mut self, start: Span, statistic: Statistic) -> Parsed {
        let open = self.span(1);
        self.at += 2;
        let mut parts = Vec::new();
        if statistic != Statistic::Count {
            let value = self.expression(Level::Sum)?;
            if *self.peek(0) != Token::Name || self.written(0) != "for" {
                let name = statistic.name();
                let message = format!("expected `for` after the value of `{name}`");
                return Err(self.texts.error(self.span(0), message).help(format!(
                    "list the variables that tell the rows apart, as in `{name}({value} for id, {value}: …)`, \
                     or take every row with `{name}({value} for {value}, *: …)`"
                )));
            }
            self.at += 1;
            parts.push(*value);
        }
        let mut each_row = false;
        let names = self.binders(':', Some(&mut each_row))?;
        parts.push(*self.expression(Level::Quantifier)?);
        self.close(open)?;
        let head = Box::new(AggregateHead { statistic, names, each_row });
        self.node(start, Syntax::Aggregate(head, parts))
    }

    /// The variables of a quantifier, and the mark that ends them. With `star`, a `*` may be among them.
    fn binders(&mut self, end: char, mut star: Option<&mut bool>) -> Parsed<Vec<Name>> {
        let mut names = Vec::new();
        loop {
            match (self.peek(0), &mut star) {
                (Token::Arithmetic(Arithmetic::Multiply), Some(star)) => **star = true,
                (Token::Name, _) if *self.peek(1) != Token::Mark('(') => {
                    names.push(Name { span: self.span(0), text: self.written(0).to_owned() });
                }
                _ => return Err(self.expected_binder(&names, end)),
            }
            self.at += 1;
            if self.eat(&Token::Mark(end)) {
                return Ok(names);
            }
            if !self.eat(&Token::Mark(',')) {
                return Err(self.unended_binders(&names, end));
            }
        }
    }

    fn call(&mut self, start: Span) -> Parsed {
        let is_in = *self.peek(0) == Token::In;
        let name = Name { span: start, text: self.written(0).to_owned() };
        self.at += 1;
        let args = self.list(true)?;
        if !is_in {
            return self.node(start, Syntax::Call(name, args));
        }
        match args.try_into() {
            Ok(three) => self.node(start, Syntax::In(three)),
            Err(_) => Err(self.malformed_in(start.to(self.span(-1)))),
        }
    }

    fn parenthesized(&mut self, start: Span) -> Parsed {
        match Box::<[Node; 1]>::try_from(self.list(false)?) {
            Ok(only) => {
                let [only] = *only;
                Ok(Box::new(only))
            }
            Err(parts) => self.node(start, Syntax::Tuple(parts)),
        }
    }

    /// `(a, b, …)`.
    fn list(&mut self, may_be_empty: bool) -> Parsed<Vec<Node>> {
        let open = self.span(0);
        self.at += 1;
        let mut parts = Vec::new();
        if !may_be_empty || *self.peek(0) != Token::Mark(')') {
            while parts.is_empty() || self.eat(&Token::Mark(',')) {
                parts.push(*self.expression(Level::Quantifier)?);
            }
        }
        self.close(open).map(|()| parts)
    }

    fn close(&mut self, open: Span) -> Parsed<()> {
        if self.eat(&Token::Mark(')')) { Ok(()) } else { Err(self.expected_operator(Some(open))) }
    }

    fn bounds(&mut self) -> Parsed<Option<Box<Bounds>>> {
        const STAR: &Token = &Token::Arithmetic(Arithmetic::Multiply);
        if !self.eat(&Token::Mark('[')) {
            return Ok(None);
        }
        if self.peek(0) == STAR {
            return Err(self.malformed_interval("only an interval's second bound can be `*`"));
        }
        let near = self.bound()?;
        if !self.eat(&Token::Mark(',')) {
            return Err(
                self.malformed_interval("an interval needs two bounds, with a comma between")
            );
        }
        let far = if self.eat(STAR) { None } else { Some(*self.bound()?) };
        if !self.eat(&Token::Mark(']')) {
            return Err(
                self.malformed_interval("an interval includes both bounds and ends with `]`")
            );
        }
        Ok(Some(Box::new(Bounds { near: *near, far })))
    }

    /// A bound's depth is not part of its operator's, so it has a limit of its own.
    fn bound(&mut self) -> Parsed {
        let bound = self.expression(Level::Sum)?;
        if bound.depth > limits::TERM_DEPTH { Err(self.too_deep()) } else { Ok(bound) }
    }
}
