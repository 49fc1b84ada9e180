//! The statements that case files use: assignments, the names of columns, and `if`.

use super::expression::{Context, Expression};
use super::scanner::Scanner;
use crate::Result;

pub enum Statement<'a> {
    /// `name = value` or `name(indices) = value`.
    Assign(&'a str, Option<Vec<Expression<'a>>>, Expression<'a>),
    /// `[names] = idx_bus` and its kin.
    Columns(Vec<&'a str>, &'a str),
    DefineConstants,
    /// Each condition with its block. That of `else` is always true.
    If(Vec<(Expression<'a>, Block<'a>)>),
    Return,
}

/// Statements, each with its line.
pub type Block<'a> = Vec<(usize, Statement<'a>)>;

impl<'a> Scanner<'a> {
    /// The name of the struct that the file returns, and its statements.
    pub fn file(&mut self) -> Result<(&'a str, Block<'a>)> {
        self.skip(&['\n', ';', ',']);
        let mut ahead = *self;
        let is_function = ahead.word() == "function";
        let result = if is_function { ahead.function_result()? } else { "mpc" };
        if is_function {
            *self = ahead;
        }
        let (block, closer) = self.block(Context { depth: 0, in_list: false })?;
        let line = self.line;
        self.skip(&['\n', ';', ',']);
        match closer {
            "" => Ok((result, block)),
            "end" | "endfunction" if is_function && self.rest.is_empty() => Ok((result, block)),
            "end" | "endfunction" if is_function => {
                Err(self.refuse(self.line, "it follows the end of the function"))
            }
            _ => Err(self.refuse(line, "no `if` is open")),
        }
    }

    fn function_result(&mut self) -> Result<&'a str> {
        let signature = self.take_until(|c| c == '\n');
        let result = signature.split('=').next().unwrap_or_default().trim().trim_matches(['[', ']']).trim();
        if result.contains([',', ' ']) {
            return Err(self.error(
                "this is MATPOWER's format version 1; convert it with savecase(name, loadcase(name))",
            ));
        }
        Ok(result)
    }

    /// Statements up to a word that closes them, and that word; it is empty at the end of the file.
    fn block(&mut self, context: Context) -> Result<(Block<'a>, &'a str)> {
        let mut block = Block::new();
        loop {
            self.skip(&['\n', ';', ',']);
            let line = self.line;
            let statement = match self.word() {
                "" if self.rest.is_empty() => return Ok((block, "")),
                closer @ ("end" | "endif" | "endfunction" | "else" | "elseif") => return Ok((block, closer)),
                "" if self.eat('[') => self.columns()?,
                "if" => self.branches(self.deeper(context, false)?)?,
                "return" => Statement::Return,
                "define_constants" => Statement::DefineConstants,
                "for" | "while" | "switch" | "try" | "function" => {
                    return Err(
                        self.refuse(line, "loops, `switch`, `try` and further functions are not understood")
                    );
                }
                name => self.assignment(name, context)?,
            };
            self.skip(&[]);
            if !(self.rest.is_empty() || self.rest.starts_with(['\n', ';', ','])) {
                return Err(self.unexpected("the end of the statement"));
            }
            block.push((line, statement));
        }
    }

    fn assignment(&mut self, name: &'a str, context: Context) -> Result<Statement<'a>> {
        let (line, indices) = (self.line, self.arguments(context)?);
        self.skip(&[]);
        if !name.starts_with(char::is_alphabetic) || !self.eat('=') {
            return Err(
                self.refuse(line, "it is not an assignment to a matrix or a field of a MATPOWER case")
            );
        }
        Ok(Statement::Assign(name, indices, self.expression(context)?))
    }

    fn columns(&mut self) -> Result<Statement<'a>> {
        let mut names = Vec::new();
        loop {
            self.skip(&[',']);
            match self.word() {
                "" if self.eat('~') => names.push("~"),
                "" => break,
                name => names.push(name),
            }
        }
        self.expect(']')?;
        self.expect('=')?;
        self.skip(&[]);
        let function = self.word();
        if self.eat('(') {
            self.expect(')')?;
        }
        Ok(Statement::Columns(names, function))
    }

    fn branches(&mut self, context: Context) -> Result<Statement<'a>> {
        let (opened, mut branches, mut word) = (*self, Vec::new(), "elseif");
        while matches!(word, "elseif" | "else") {
            let condition = if word == "else" { Expression::Number(1.0) } else { self.expression(context)? };
            let (block, closer) = self.block(context)?;
            branches.push((condition, block));
            word = closer;
        }
        if word.is_empty() {
            Err(opened.error("this `if` has no `end`; is the file cut short?"))
        } else {
            Ok(Statement::If(branches))
        }
    }
}
