//! Reading and checking a covariance matrix.

use nalgebra::DMatrix;

use super::super::Covariance;
use crate::error::require;
use crate::formats::Inputs;
use crate::formats::table::Table;
use crate::{Error, Result};

/// The most parameters in one matrix. The time to check it grows as their cube.
const MAX_SIZE: usize = 1000;
/// How far from symmetric or semi-definite the rounding of its digits may leave a matrix, relatively.
const ROUNDING: f64 = 1e-6;

/// The parameters that a matrix is over, as `find` numbers them, and F such that it is F Fᵀ.
pub fn factor(
    given: &Covariance,
    find: impl Fn(&str) -> std::result::Result<usize, String>,
    inputs: &mut Inputs,
) -> Result<(Vec<usize>, DMatrix<f64>)> {
    let (names, rows) = match given {
        Covariance::Given { parameters, matrix } => (parameters.clone(), matrix.clone()),
        Covariance::File(file) => read(
            &Table::read(&inputs.read(file).map_err(|error| Error::option("", error))?, &["parameter"])?,
            &find,
        )?,
    };
    let size = names.len();
    require((1..=MAX_SIZE).contains(&size), "", "over 1 to 1000 parameters")?;
    let is_square = rows.len() == size && rows.iter().all(|row| row.len() == size);
    require(is_square, "matrix", &format!("{size} rows of {size} numbers, one for each parameter"))?;
    let refuse = |cause: String| match given {
        Covariance::File(file) => Error::option("", format!("{file}: {cause}")),
        Covariance::Given { .. } => Error::option("", cause),
    };
    let mut parameters = Vec::new();
    for name in &names {
        let parameter = find(name).map_err(refuse)?;
        if parameters.contains(&parameter) {
            return Err(refuse(format!("`{name}` is named twice")));
        }
        parameters.push(parameter);
    }
    Ok((parameters, root(&names, DMatrix::from_fn(size, size, |i, j| rows[i][j])).map_err(refuse)?))
}

/// The names in the column `parameter`, and the rows with their columns in that order.
fn read(
    table: &Table,
    find: &impl Fn(&str) -> std::result::Result<usize, String>,
) -> Result<(Vec<String>, Vec<Vec<f64>>)> {
    if table.rows().len() > MAX_SIZE {
        return Err(table.header_error(format!("more than the limit of {MAX_SIZE} parameters follow")));
    }
    let name_column = table.required_column("parameter")?;
    let headed = table.columns().filter(|name| name.contains(':')).map(|name| {
        Ok((find(name).map_err(|cause| table.header_error(cause))?, table.required_column(name)?))
    });
    let headed: Vec<(usize, usize)> = headed.collect::<Result<_>>()?;
    if headed.len() != table.rows().len() {
        let cause =
            format!("{} parameters have a column, but {} have a row", headed.len(), table.rows().len());
        return Err(table.header_error(cause));
    }
    let (mut names, mut columns) = (Vec::new(), Vec::new());
    for row in table.rows() {
        let name = row.text(name_column);
        let parameter = find(name).map_err(|cause| table.error(row, cause))?;
        let column = headed.iter().find(|column| column.0 == parameter);
        columns.push(column.ok_or_else(|| table.error(row, format!("`{name}` has no column")))?.1);
        names.push(name.to_owned());
    }
    let numbers = table.rows().iter().map(|row| {
        let number =
            |&column| table.number(row, column)?.ok_or_else(|| table.error(row, "a covariance is empty"));
        columns.iter().map(number).collect()
    });
    Ok((names, numbers.collect::<Result<_>>()?))
}

fn root(names: &[String], matrix: DMatrix<f64>) -> std::result::Result<DMatrix<f64>, String> {
    const INDEFINITE: &str = "the matrix is not positive semi-definite";
    for (i, name) in names.iter().enumerate() {
        match matrix[(i, i)] {
            ..0.0 => return Err(format!("{INDEFINITE}: the variance of {name} is negative")),
            0.0..=0.25 => {}
            variance => {
                return Err(format!(
                    "the variance of {name} is {variance}, past the limit of 0.25; a deviation of 5% is 0.0025"
                ));
            }
        }
    }
    let sigmas = matrix.diagonal().map(f64::sqrt);
    for (i, j) in (0..names.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let (below, above, most) = (matrix[(i, j)], matrix[(j, i)], sigmas[i] * sigmas[j]);
        let pair = || format!("{} and {}", names[j], names[i]);
        if (below - above).abs() > ROUNDING * below.abs().max(most) {
            return Err(format!(
                "the matrix is not symmetric: it has both {above} and {below} for {}",
                pair()
            ));
        } else if below.abs() > (1.0 + ROUNDING) * most {
            return Err(format!(
                "{INDEFINITE}: the covariance {below} of {} means a correlation beyond ±1",
                pair()
            ));
        }
    }
    // As correlations, a fault among small variances is not hidden by large ones.
    let correlation = |i: usize, j: usize| {
        if matrix[(i, j)] == 0.0 { 0.0 } else { matrix[(i, j)] / (sigmas[i] * sigmas[j]) }
    };
    let eigen = DMatrix::from_fn(names.len(), names.len(), correlation).symmetric_eigen();
    let least = eigen.eigenvalues.min();
    if least < -ROUNDING * names.len() as f64 {
        return Err(format!(
            "{INDEFINITE}: its correlations contradict each other, and have the eigenvalue {least:.3e}"
        ));
    }
    let entry =
        |i: usize, j: usize| sigmas[i] * eigen.eigenvectors[(i, j)] * eigen.eigenvalues[j].max(0.0).sqrt();
    Ok(DMatrix::from_fn(names.len(), names.len(), entry))
}
