//! MATLAB's expressions, as trees.

use super::matrix::MatrixRow;
use super::scanner::Scanner;
use crate::Result;

/// The deepest that brackets, signs and `if` blocks may nest.
pub const MAX_DEPTH: usize = 64;

/// The binary operators, from the loosest binding to the tightest. Signs come just before the powers.
const LEVELS: [&[&str]; 7] = [
    &["||", "|"],
    &["&&", "&"],
    &["==", "~=", "!=", "<=", ">=", "<", ">"],
    &[":"],
    &["+", "-"],
    &[".*", "./", "*", "/"],
    &[".^", "^"],
];
const POWERS: usize = LEVELS.len() - 1;

pub enum Expression<'a> {
    Number(f64),
    Text(String),
    /// A variable or a function, and its indices or arguments.
    Name(&'a str, Option<Vec<Self>>),
    /// A lone `:` among indices.
    All,
    /// `-`, `~`, or `'` for the transpose.
    Unary(char, Box<Self>),
    /// Operators of one level, from left to right.
    Chain(Box<Self>, Vec<(&'static str, Self)>),
    Matrix(Vec<Row<'a>>),
    Cells(Vec<Row<'a>>),
}

pub enum Row<'a> {
    /// Nearly every row of a case, kept small.
    Numbers(MatrixRow),
    Mixed(usize, Vec<Expression<'a>>),
}

/// Where an expression stands.
#[derive(Clone, Copy)]
pub struct Context {
    pub depth: usize,
    /// Directly inside `[]` or `{}`, where a blank separates elements.
    pub in_list: bool,
}

impl<'a> Scanner<'a> {
    pub fn deeper(&self, context: Context, in_list: bool) -> Result<Context> {
        match context.depth < MAX_DEPTH {
            true => Ok(Context { depth: context.depth + 1, in_list }),
            false => Err(self.error(format!("the code nests past the limit of {MAX_DEPTH} levels"))),
        }
    }

    pub fn expression(&mut self, context: Context) -> Result<Expression<'a>> {
        self.level(0, context)
    }

    fn level(&mut self, level: usize, context: Context) -> Result<Expression<'a>> {
        let operand = |this: &mut Self, is_first: bool| match level {
            POWERS if is_first => this.primary(context),
            POWERS => this.signed(context, Self::primary),
            _ if level + 1 == POWERS => this.signed(context, |this, context| this.level(POWERS, context)),
            _ => this.level(level + 1, context),
        };
        let (first, mut rest) = (operand(self, true)?, Vec::new());
        while let Some(operator) = self.operator(level, context) {
            rest.push((operator, operand(self, false)?));
        }
        Ok(if rest.is_empty() { first } else { Expression::Chain(Box::new(first), rest) })
    }

    fn operator(&mut self, level: usize, context: Context) -> Option<&'static str> {
        let mut ahead = *self;
        ahead.skip(&[]);
        let operator = LEVELS[level].iter().find(|operator| ahead.rest.starts_with(**operator))?;
        let follows_blank = ahead.rest.len() < self.rest.len();
        ahead.take(operator.len());
        // `[1 -2]` has two elements, and `[1 - 2]` has one.
        let is_sign = matches!(*operator, "+" | "-") && follows_blank && !ahead.rest.starts_with([' ', '\t']);
        if context.in_list && is_sign {
            return None;
        }
        *self = ahead;
        Some(operator)
    }

    fn signed(
        &mut self,
        context: Context,
        operand: fn(&mut Self, Context) -> Result<Expression<'a>>,
    ) -> Result<Expression<'a>> {
        self.skip(&[]);
        let Some(sign) = ['-', '+', '~', '!'].into_iter().find(|&sign| self.eat(sign)) else {
            return operand(self, context);
        };
        Ok(match (sign, self.signed(self.deeper(context, context.in_list)?, operand)?) {
            ('+', inner) => inner,
            ('-', Expression::Number(number)) => Expression::Number(-number),
            ('-', inner) => Expression::Unary('-', Box::new(inner)),
            (_, inner) => Expression::Unary('~', Box::new(inner)),
        })
    }

    fn primary(&mut self, context: Context) -> Result<Expression<'a>> {
        self.skip(&[]);
        let primary = if let Some(number) = self.number() {
            Expression::Number(number)
        } else if self.rest.starts_with(['\'', '"']) {
            return self.string().map(Expression::Text);
        } else if self.eat('[') {
            Expression::Matrix(self.rows(']', self.deeper(context, true)?)?)
        } else if self.eat('{') {
            Expression::Cells(self.rows('}', self.deeper(context, true)?)?)
        } else if self.eat('(') {
            let inner = self.expression(self.deeper(context, false)?)?;
            self.expect(')')?;
            inner
        } else if self.rest.starts_with(|c: char| c.is_ascii_alphabetic()) {
            Expression::Name(self.word(), self.arguments(context)?)
        } else {
            return Err(self.unexpected("a number"));
        };
        Ok(if self.eat('\'') { Expression::Unary('\'', Box::new(primary)) } else { primary })
    }

    /// What is in the round brackets after a name, if there are any.
    pub fn arguments(&mut self, context: Context) -> Result<Option<Vec<Expression<'a>>>> {
        if !context.in_list {
            self.skip(&[]);
        }
        if !self.eat('(') {
            return Ok(None);
        }
        let (context, mut arguments) = (self.deeper(context, false)?, Vec::new());
        loop {
            self.skip(&[]);
            if self.eat(')') {
                return Ok(Some(arguments));
            }
            if !arguments.is_empty() {
                self.expect(',')?;
                self.skip(&[]);
            }
            arguments.push(if self.eat(':') { Expression::All } else { self.expression(context)? });
        }
    }

    fn rows(&mut self, close: char, context: Context) -> Result<Vec<Row<'a>>> {
        let (opened, mut rows) = (*self, Vec::new());
        loop {
            self.skip(&['\n', ';']);
            if self.eat(close) {
                return Ok(rows);
            }
            if self.rest.is_empty() {
                return Err(opened.error(format!(
                    "this matrix or cell array has no closing {close}; is the file cut short?"
                )));
            }
            rows.push(match self.plain_row() {
                Some(row) => Row::Numbers(row),
                None => Row::Mixed(self.line, self.elements(close, context)?),
            });
        }
    }

    /// The next row, if it is only numbers between blanks.
    fn plain_row(&mut self) -> Option<MatrixRow> {
        let text = &self.rest[..self.rest.find(['\n', ';', ']', '}', '%', '\'', '['])?];
        let number = |word: &str| word.parse().ok().filter(|number: &f64| number.is_finite());
        let values: Vec<f64> = text.split_ascii_whitespace().map(number).collect::<Option<_>>()?;
        let rest = Some(&self.rest[text.len()..])
            .filter(|rest| !values.is_empty() && !rest.starts_with(['\'', '[']))?;
        self.rest = rest;
        Some(MatrixRow { line: self.line, values })
    }

    fn elements(&mut self, close: char, context: Context) -> Result<Vec<Expression<'a>>> {
        let mut elements = Vec::new();
        while !(self.rest.is_empty() || self.rest.starts_with(['\n', ';', close])) {
            elements.push(self.expression(context)?);
            let before = self.rest.len();
            self.skip(&[]);
            self.eat(',');
            self.skip(&[]);
            if self.rest.len() == before
                && !(self.rest.is_empty() || self.rest.starts_with(['\n', ';', close]))
            {
                return Err(self.unexpected("a blank or a comma"));
            }
        }
        Ok(elements)
    }

    pub fn expect(&mut self, wanted: char) -> Result<()> {
        self.skip(&[]);
        if self.eat(wanted) { Ok(()) } else { Err(self.unexpected(&format!("`{wanted}`"))) }
    }

    pub fn unexpected(&self, wanted: &str) -> crate::Error {
        let found: String = self.rest.chars().take_while(|c| !c.is_whitespace()).take(20).collect();
        let found = if found.is_empty() { "the end of the line".into() } else { format!("`{found}`") };
        self.refuse(self.line, format!("{wanted} is expected, but there is {found}"))
    }
}
