//! Looking names up, and what to say when that fails.

use std::rc::Rc;

use super::functions::{ADD_BUSINESS_DAYS, Builtin};
use super::infer::{InferredType, TypeReason};
use super::operand::{Operand, SharedOperand, own_size};
use super::walk::{Binding, FormulaWalk};
use crate::logic::{Argument, Kind, PredicateId, Type, Var};
use crate::policy::declarations::Declared;
use crate::policy::parameters::known_parameters;
use crate::policy::syntax::{Name, Node, Syntax, miscased_keyword};
use crate::policy::{Span, limits};
use crate::ron_file::Diagnostic;
use crate::text::{counted, did_you_mean, list};

impl<'a> FormulaWalk<'_, 'a> {
    /// `None` after an error, which the others are still searched for.
    pub fn operands(&mut self, nodes: &'a [Node]) -> Option<Vec<SharedOperand<'a>>> {
        let operands: Vec<_> = nodes.iter().map(|node| self.operand(node)).collect();
        operands.into_iter().collect()
    }

    pub fn operand(&mut self, node: &'a Node) -> Option<SharedOperand<'a>> {
        self.resolve(node, 0)
    }

    /// `depth` is the number of levels of the term above `node`.
    fn resolve(&mut self, node: &'a Node, depth: usize) -> Option<SharedOperand<'a>> {
        let operand = match &node.syntax {
            _ if depth > limits::TERM_DEPTH => Rc::new(Operand::over(node, Vec::new())),
            Syntax::Variable(name) => match self.scope.iter().rfind(|(known, _)| known == name) {
                Some((_, Binding::Variable(var))) => Operand::variable(node, *var),
                Some((_, Binding::Argument(operand))) => Rc::clone(operand),
                None => return self.fail(node.span, |walk| walk.unknown_variable(name, node.span)),
            },
            Syntax::Wildcard => {
                let var = self.fresh("_", node.span);
                self.unnamed.push(var);
                Operand::variable(node, var)
            }
            Syntax::Aggregate(head, parts) => self.aggregate(node, head, parts)?,
            Syntax::Parameter(name) => return self.parameter(name, node.span, depth),
            Syntax::Call(name, args) => return self.resolve_call(node, name, args, depth),
            Syntax::Literal(_)
            | Syntax::Tuple(_)
            | Syntax::Negative(_)
            | Syntax::Arithmetic(..) => {
                return self.resolve_parts(node, node.syntax.children(), depth).map(Rc::new);
            }
            _ => return self.fail(node.span, |walk| walk.not_a_value(node)),
        };
        if depth + operand.depth > limits::TERM_DEPTH {
            return self.term_too_deep(node.span);
        }
        self.count_parts(operand.size).then_some(operand)
    }

    fn resolve_parts(
        &mut self,
        node: &'a Node,
        parts: &'a [Node],
        depth: usize,
    ) -> Option<Operand<'a>> {
        let parts: Vec<_> = parts.iter().map(|part| self.resolve(part, depth + 1)).collect();
        let operand = Operand::over(node, parts.into_iter().collect::<Option<_>>()?);
        self.count_parts(own_size(node)).then_some(operand)
    }

    /// `name(args)` within a term: a function or a constructor.
    fn resolve_call(
        &mut self,
        node: &'a Node,
        name: &Name,
        args: &'a [Node],
        depth: usize,
    ) -> Option<SharedOperand<'a>> {
        let checker = &*self.checker;
        let is_visible = |builtin: &Builtin| match checker.constructors {
            _ if builtin.is_test() || !builtin.exists_on(checker.clock) => false,
            _ if builtin.is_never_a_constructor() => true,
            Some(known) => !known.hides_function(name, checker.texts),
            None => false,
        };
        let function = Builtin::named(&name.text).filter(is_visible);
        // The arguments of a definition that no rule uses may be terms, for all that is known.
        let may_construct = self.types.given > 0
            || checker.constructors.is_none_or(|known| known.contains(&name.text));
        if function.is_none() && !may_construct {
            return self.fail(name.span, |walk| walk.unknown_function(name));
        }
        let (args, holidays) = match args {
            [_, _, table]
                if name.text == ADD_BUSINESS_DAYS && self.names_a_table(table, function) =>
            {
                (&args[..2], Some(self.holidays(table)?))
            }
            _ => (args, None),
        };
        Some(Rc::new(Operand { function, holidays, ..self.resolve_parts(node, args, depth)? }))
    }

    /// Whether the last argument of an `add_business_days` is a table rather than a term.
    fn names_a_table(&self, argument: &Node, function: Option<Builtin>) -> bool {
        let is_declared = |name: &String| self.checker.declarations.names.contains_key(name);
        function.is_some()
            || matches!(&argument.syntax, Syntax::Variable(name) if is_declared(name))
    }

    /// The Fact that `table` names, and a new variable that stands for its rows.
    fn holidays(&mut self, table: &'a Node) -> Option<(PredicateId, Var)> {
        let declarations = self.checker.declarations;
        if let Syntax::Variable(name) = &table.syntax
            && let Some(&(Declared::Predicate(id), _)) = declarations.names.get(name)
            && declarations.vocabulary[id].kind == Kind::Fact
            && let [Argument { ty: Type::Time, .. }] = declarations.vocabulary[id].args[..]
        {
            let span = table.span;
            let day = self.fresh("_", span);
            let reason = TypeReason::Bound;
            self.types.suggest(day, InferredType { ty: Type::Time, unit: None, reason, span });
            return Some((id, day));
        }
        self.fail(table.span, |walk| {
            walk.error(table.span, "expected the name of a Fact that lists the holidays")
                .help(r#"declare `"holiday": Fact(args: ["day: time"])`, and write `holiday` here"#)
        })
    }

    fn unknown_function(&self, Name { span, text }: &Name) -> Diagnostic {
        let names = Builtin::all().filter(|it| !it.is_test()).map(|it| it.name);
        let fix = match Builtin::named(text) {
            Some(builtin) if !builtin.is_test() => format!("`{text}` exists only on the Calendar clock"),
            builtin if builtin.is_some() || self.checker.declarations.names.contains_key(text) => {
                format!("`{text}(…)` is true or false, not a value: write it as a condition by itself")
            }
            _ => did_you_mean(text, names.clone()).unwrap_or_else(|| {
                format!(
                    "the functions are {}; a constructor must stand in an argument that is declared \"name: term\"",
                    list(&names.collect::<Vec<_>>(), "and")
                )
            }),
        };
        self.error(*span, format!("unknown function `{text}`")).help(fix)
    }

    fn term_too_deep<T>(&mut self, span: Span) -> Option<T> {
        self.abandoned = true;
        self.fail(span, |walk| {
            let message = format!(
                "the term is nested too deeply: the limit is {} levels",
                limits::TERM_DEPTH
            );
            walk.error(span.start(), message).help("name a part of it with `x = …`")
        })
    }

    fn parameter(&mut self, name: &'a str, span: Span, depth: usize) -> Option<SharedOperand<'a>> {
        let parameters = self.checker.parameters;
        let Some(parameter) = parameters.get(name) else {
            return self.fail(span, |walk| {
                let fix = known_parameters(name, parameters.keys().map(String::as_str));
                walk.error(span, format!("unknown parameter `${name}`")).help(fix)
            });
        };
        self.checker.used_parameters.insert(name);
        self.is_error_free &= parameter.value.is_some();
        self.resolve(parameter.value.as_ref()?, depth)
    }

    /// The predicate or definition called `name`, if it takes `given` arguments.
    pub fn callee(&mut self, name: &Name, given: usize, site: Span) -> Option<Declared> {
        let Some(&(declared, declaration)) = self.checker.declarations.names.get(&name.text) else {
            return self.fail(name.span, |walk| walk.unknown_predicate(name));
        };
        let args = self.argument_names(declared);
        if args.len() == given {
            return Some(declared);
        }
        self.fail(site, |walk| {
            let name = &name.text;
            let due = counted(args.len() as u64, "argument");
            let fix = if given < args.len() { "; `_` stands for any value" } else { "" };
            walk.error(site, format!("`{name}` takes {due}, not {given}"))
                .related(walk.checker.texts.place(declaration), "declared here")
                .help(format!("write `{name}({})`{fix}", args.join(", ")))
        })
    }

    fn argument_names(&self, declared: Declared) -> Vec<&'a str> {
        let all = self.checker.declarations;
        match declared {
            Declared::Predicate(id) => {
                all.vocabulary[id].args.iter().map(|arg| arg.name.as_str()).collect()
            }
            Declared::Definition(index) => {
                all.definitions[index].label.params.iter().map(String::as_str).collect()
            }
        }
    }

    fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        self.checker.texts.error(span, message)
    }

    fn fail<T>(&mut self, span: Span, error: impl FnOnce(&Self) -> Diagnostic) -> Option<T> {
        self.fault(span, |walk, _| error(walk));
        None
    }

    fn unknown_predicate(&self, Name { span, text }: &Name) -> Diagnostic {
        let fix = match miscased_keyword(text) {
            Some(keyword) => format!("write `{keyword}`, in lower case"),
            None if Builtin::named(text).is_some() => {
                format!("`{text}` gives a value; compare it, as in `{text}(…) = …`")
            }
            None => did_you_mean(text, self.checker.declarations.names.keys().map(String::as_str))
                .unwrap_or_else(|| {
                    "declare it under `predicates` or `definitions`, or include the file that does"
                        .to_owned()
                }),
        };
        self.error(*span, format!("unknown predicate `{text}`")).help(fix)
    }

    fn unknown_variable(&self, name: &str, span: Span) -> Diagnostic {
        let in_scope = || self.scope.iter().map(|(name, _)| *name);
        let near = did_you_mean(name, in_scope()).filter(|_| name.chars().count() > 2);
        let fix = if self.checker.parameters.contains_key(name) {
            format!("for the parameter write `${name}`")
        } else if matches!(name, "inf" | "infinity") {
            "for no upper bound write `*`".to_owned()
        } else if name == "now" {
            "`freeze now. …` names the current time".to_owned()
        } else {
            let or_argument =
                if self.expanding.is_empty() { "" } else { ", add it to the definition's `args`" };
            let near = near.map_or_else(String::new, |near| format!("{near} Otherwise "));
            format!(
                "{near}bind it with `forall {name}.` or `exists {name}.`{or_argument}, or for text write '{name}'"
            )
        };
        self.error(span, format!("unknown variable `{name}`"))
            .label("nothing binds it here")
            .help(fix)
    }

    fn not_a_value(&self, node: &Node) -> Diagnostic {
        match node.syntax {
            Syntax::Truth(truth) => self
                .error(node.span, format!("`{truth}` is a formula, not a value"))
                .help(format!("an atom needs no `= {truth}`; for text write '{truth}'")),
            _ => self
                .error(node.span, "expected a value, found a formula")
                .help("arguments and the sides of a comparison are values; check the parentheses"),
        }
    }

    pub fn not_a_formula<T>(&mut self, node: &Node) -> Option<T> {
        self.fail(node.span, |walk| {
            let error = walk.error(node.span, "expected a formula, found a value");
            error.help(match &node.syntax {
                Syntax::Aggregate(..) => {
                    "put it on one side of a comparison: `count(x: p(x)) >= 3`".to_owned()
                }
                Syntax::Tuple(_) => {
                    "join conditions with `and` or `or`, not with a comma".to_owned()
                }
                Syntax::Variable(name) => {
                    match (walk.checker.declarations.names.get(name), miscased_keyword(name)) {
                        (Some(&(declared, _)), _) => {
                            format!("write `{name}({})`", walk.argument_names(declared).join(", "))
                        }
                        (None, Some(keyword)) => format!("write `{keyword}`, in lower case"),
                        (None, None) => {
                            format!("compare it, as in `{name} = …`, or pass it to a predicate")
                        }
                    }
                }
                _ => "compare it with another value, or pass it to a predicate".to_owned(),
            })
        })
    }
}
