//! Running a case file's statements, to find the fields that it ends with.

use std::path::Path;
use std::rc::Rc;

use indexmap::IndexMap;

use super::expression::{Expression, Row};
use super::functions::{call, column_names, operate, range};
use super::matrix::{MAX_ELEMENTS, Matrix, Outcome, Selection};
use super::scanner::Scanner;
use super::statement::{Block, Statement};
use crate::{Error, Result};

/// The most numbers that all the code of a file may handle.
const MAX_WORK: usize = 4 * MAX_ELEMENTS;

#[derive(Debug, Clone)]
pub enum Value {
    Matrix(Rc<Matrix>),
    Text(Rc<str>),
    /// The rows of a cell array, none of them empty. What is not a string is blank.
    Cells(Rc<[Vec<String>]>),
}

/// Values by name, each with the line of its assignment.
pub type Fields = IndexMap<String, (usize, Value)>;

/// The fields of the struct that a file returns.
pub fn run(path: &Path, text: &str) -> Result<Fields> {
    let mut scanner = Scanner { path, text, rest: text, line: 1 };
    let (result, block) = scanner.file()?;
    let mut machine = Machine { scanner, result, variables: Fields::new(), line: 1, end: None, work: 0 };
    machine.block(block)?;
    let field =
        |(name, value): (String, _)| Some((name.strip_prefix(result)?.strip_prefix('.')?.to_owned(), value));
    Ok(machine.variables.into_iter().filter_map(field).collect())
}

struct Machine<'a> {
    scanner: Scanner<'a>,
    result: &'a str,
    variables: Fields,
    line: usize,
    /// What `end` stands for, inside an index.
    end: Option<usize>,
    work: usize,
}

impl Machine<'_> {
    /// Returns whether it met `return`.
    fn block(&mut self, block: Block) -> Result<bool> {
        for (line, statement) in block {
            self.line = line;
            let done = match statement {
                Statement::Return => return Ok(true),
                Statement::If(branches) => match self.choose(branches) {
                    Ok(chosen) => match self.block(chosen)? {
                        true => return Ok(true),
                        false => Ok(()),
                    },
                    Err(cause) => Err(cause),
                },
                Statement::Assign(name, None, value) => {
                    self.check_not_repeated(name, &value)?;
                    self.value(value).and_then(|value| self.set(name, line, value))
                }
                Statement::Assign(name, Some(indices), value) => self.set_part(name, indices, value),
                Statement::Columns(names, function) => self.name_columns(&names, function),
                Statement::DefineConstants => {
                    column_names(None).into_iter().try_for_each(|(name, value)| self.set_number(name, value))
                }
            };
            done.map_err(|cause| self.scanner.refuse(self.line, cause))?;
        }
        Ok(false)
    }

    fn choose<'b>(&mut self, branches: Vec<(Expression, Block<'b>)>) -> Outcome<Block<'b>> {
        for (condition, block) in branches {
            let truths = self.matrix(condition)?.elements()?;
            if !truths.is_empty() && !truths.contains(&0.0) {
                return Ok(block);
            }
        }
        Ok(Block::new())
    }

    /// A table of a case that is written out twice is a slip, such as two cases in one file.
    fn check_not_repeated(&self, name: &str, value: &Expression) -> Result<()> {
        let is_table =
            matches!(value, Expression::Matrix(rows) if matches!(rows.first(), Some(Row::Numbers(_))));
        match self.variables.get(name).filter(|_| is_table && name.contains('.')) {
            Some((first, _)) => Err(Error::at_line(
                self.scanner.path,
                self.line,
                format!("{name} was already given on line {first}"),
            )),
            None => Ok(()),
        }
    }

    fn set(&mut self, name: &str, line: usize, value: Value) -> Outcome<()> {
        if name == self.result {
            return Err(format!("{name} can only be set field by field"));
        }
        self.variables.insert(name.to_owned(), (line, value));
        Ok(())
    }

    fn set_number(&mut self, name: &str, number: f64) -> Outcome<()> {
        self.set(name, self.line, Value::Matrix(Matrix::scalar(self.line, number).into()))
    }

    fn name_columns(&mut self, names: &[&str], function: &str) -> Outcome<()> {
        let values = column_names(Some(function));
        if names.len() > values.len() {
            return Err(format!(
                "`{function}` is not idx_bus, idx_brch, idx_gen or idx_cost, or returns fewer values"
            ));
        }
        names.iter().zip(values).try_for_each(|(name, (_, value))| self.set_number(name, value))
    }

    fn set_part(&mut self, name: &str, indices: Vec<Expression>, value: Expression) -> Outcome<()> {
        let deletes = matches!(&value, Expression::Matrix(rows) if rows.is_empty());
        let value = self.matrix(value)?;
        let whole = self.matrix(Expression::Name(name, None))?;
        let written = if deletes { None } else { Some(value.shape()?) };
        let (selection, before) = (self.select(&whole, indices, written)?, whole.shape()?);
        drop(whole);
        let shape = selection.reach(before)?;
        if shape.0.saturating_mul(shape.1 + 8) > MAX_ELEMENTS && shape != before {
            return Err(format!("it makes a matrix past the limit of {MAX_ELEMENTS} numbers"));
        }
        self.spend(shape.0 * shape.1 - before.0 * before.1)?;
        let Some((_, Value::Matrix(matrix))) = self.variables.get_mut(name) else {
            return Err(format!("`{name}` has not been set"));
        };
        let matrix = Rc::make_mut(matrix);
        matrix.grow(self.line, shape);
        if deletes { selection.delete(matrix) } else { selection.write(matrix, &value) }
    }

    fn spend(&mut self, numbers: usize) -> Outcome<()> {
        self.work = self.work.saturating_add(numbers);
        if self.work > MAX_WORK {
            Err(format!("the file's code passes the limit of {MAX_WORK} numbers handled"))
        } else {
            Ok(())
        }
    }

    /// `written` is the shape of what is to be put there, if anything is.
    fn select(
        &mut self,
        matrix: &Matrix,
        indices: Vec<Expression>,
        written: Option<(usize, usize)>,
    ) -> Outcome<Selection> {
        let (rows, columns) = matrix.shape()?;
        let counts = match indices.len() {
            1 => vec![rows * columns],
            2 => vec![rows, columns],
            _ => return Err("a matrix takes one or two indices".into()),
        };
        let (outer, mut picked, mut is_row) = (self.end, Vec::new(), false);
        for (index, count) in indices.into_iter().zip(counts) {
            self.end = Some(count);
            picked.push(match index {
                // An empty matrix takes its width from its first row.
                Expression::All if rows == 0 && picked.len() == 1 => {
                    (0..written.map_or(0, |shape| shape.1)).collect()
                }
                Expression::All => (0..count).collect(),
                index => {
                    let index = self.matrix(index)?;
                    is_row = rows == 1 || (columns > 1 && index.rows.len() == 1);
                    index.positions(count, written.is_some())?
                }
            });
        }
        self.end = outer;
        let selection = match (picked.pop().unwrap_or_default(), picked.pop()) {
            (columns, Some(rows)) => Selection::Grid(rows, columns),
            (positions, None) => Selection::List(positions, is_row),
        };
        self.spend(selection.shape().0.saturating_mul(selection.shape().1))?;
        Ok(selection)
    }

    fn matrix(&mut self, expression: Expression) -> Outcome<Rc<Matrix>> {
        let Value::Matrix(matrix) = self.value(expression)? else {
            return Err("numbers are needed, not text or a cell array".into());
        };
        self.spend(matrix.rows.iter().map(|row| row.values.len() + 4).sum())?;
        Ok(matrix)
    }

    fn matrices<'b>(
        &mut self,
        expressions: impl IntoIterator<Item = Expression<'b>>,
    ) -> Outcome<Vec<Rc<Matrix>>> {
        expressions.into_iter().map(|expression| self.matrix(expression)).collect()
    }

    fn value(&mut self, expression: Expression) -> Outcome<Value> {
        let line = self.line;
        let matrix = match expression {
            Expression::Number(number) => Matrix::scalar(line, number),
            Expression::Text(text) => return Ok(Value::Text(text.into())),
            Expression::Cells(rows) => return self.cells(rows),
            Expression::All => return Err("a lone `:` is only an index".into()),
            Expression::Name(name, None) if self.variables.contains_key(name) => {
                return Ok(self.variables[name].1.clone());
            }
            Expression::Name("end", None) => {
                Matrix::scalar(line, self.end.ok_or("`end` is only an index")? as f64)
            }
            Expression::Name(name, Some(indices)) if self.variables.contains_key(name) => {
                let Value::Matrix(whole) = self.variables[name].1.clone() else {
                    return Err("only a matrix of numbers can be indexed".into());
                };
                self.spend(whole.rows.len())?;
                self.select(&whole, indices, None)?.read(&whole, line)?
            }
            Expression::Name(name, arguments) => {
                let arguments = self
                    .matrices(arguments.unwrap_or_default())
                    .map_err(|cause| format!("in `{name}`, {cause}"))?;
                call(name, &arguments.iter().map(Rc::as_ref).collect::<Vec<_>>(), line)?
            }
            Expression::Unary(operator, inner) => {
                let inner = self.matrix(*inner)?;
                let (rows, columns) = inner.shape()?;
                match operator {
                    '-' => inner.map(line, |x| -x)?,
                    '~' => inner.map(line, |x| (x == 0.0).into())?.logical(true),
                    _ => Matrix::from_fn(line, (columns, rows), |row, column| inner.at(column, row))?
                        .logical(inner.is_logical),
                }
            }
            Expression::Chain(first, rest) => return self.chain(*first, rest).map(Value::Matrix),
            Expression::Matrix(rows) => self.literal(rows)?,
        };
        self.spend(matrix.rows.iter().map(|row| row.values.len()).sum())?;
        Ok(Value::Matrix(matrix.into()))
    }

    fn chain(&mut self, first: Expression, rest: Vec<(&str, Expression)>) -> Outcome<Rc<Matrix>> {
        if rest[0].0 == ":" {
            let parts =
                self.matrices(std::iter::once(first).chain(rest.into_iter().map(|(_, part)| part)))?;
            let parts: Vec<f64> = parts.iter().map(|part| part.as_scalar()).collect::<Outcome<_>>()?;
            let range = range(&parts, self.line)?;
            self.spend(range.shape()?.1)?;
            return Ok(range.into());
        }
        let mut left = self.matrix(first)?;
        for (operator, right) in rest {
            left = operate(operator, &left, &*self.matrix(right)?, self.line)?.into();
            self.spend(left.rows.iter().map(|row| row.values.len() + 4).sum())?;
        }
        Ok(left)
    }

    fn literal(&mut self, rows: Vec<Row>) -> Outcome<Matrix> {
        let (outer, mut matrix) = (self.line, Matrix::default().logical(true));
        for row in rows {
            match row {
                Row::Numbers(row) => {
                    matrix.is_logical = false;
                    matrix.rows.push(row);
                }
                Row::Mixed(line, elements) => {
                    self.line = line;
                    let parts = self.matrices(elements)?;
                    matrix.is_logical &= parts.iter().all(|part| part.is_logical);
                    let mut rows = Matrix::beside(&parts.iter().map(Rc::as_ref).collect::<Vec<_>>())?;
                    if let [row] = rows.as_mut_slice() {
                        row.line = line;
                    }
                    matrix.rows.extend(rows);
                }
            }
        }
        self.line = outer;
        Ok(matrix)
    }

    fn cells(&mut self, rows: Vec<Row>) -> Outcome<Value> {
        let mut text = |cell: Expression| match self.value(cell)? {
            Value::Text(text) => self.spend(text.len() / 8).map(|()| text.to_string()),
            _ => Ok(String::new()),
        };
        let row = |row: Row| match row {
            Row::Numbers(row) => Ok(row.values.iter().map(|_| String::new()).collect()),
            Row::Mixed(_, cells) => cells.into_iter().map(&mut text).collect(),
        };
        rows.into_iter().map(row).collect::<Outcome<_>>().map(Value::Cells)
    }
}
