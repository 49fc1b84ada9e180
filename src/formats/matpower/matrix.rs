//! MATLAB's matrices. Each row remembers its line, so that a bad value can be traced to it.

/// The most numbers in a matrix that code makes.
pub const MAX_ELEMENTS: usize = 30_000_000;

/// The error is why an operation cannot be done.
pub type Outcome<T> = Result<T, String>;

#[derive(Debug, Clone)]
pub struct MatrixRow {
    pub line: usize,
    pub values: Vec<f64>,
}

/// A number is a matrix of one row. Rows may differ in length until something is done with them.
#[derive(Debug, Clone, Default)]
pub struct Matrix {
    pub rows: Vec<MatrixRow>,
    /// Whether it holds truth values, which index by position.
    pub is_logical: bool,
}

impl Matrix {
    pub fn from_fn(
        line: usize,
        (rows, columns): (usize, usize),
        value: impl Fn(usize, usize) -> f64,
    ) -> Outcome<Self> {
        // A row costs as much memory as eight numbers.
        if rows.saturating_mul(columns.saturating_add(8)) > MAX_ELEMENTS {
            return Err(format!("it makes a matrix past the limit of {MAX_ELEMENTS} numbers"));
        }
        let row = |row| MatrixRow { line, values: (0..columns).map(|column| value(row, column)).collect() };
        Ok(Self { rows: (0..rows).map(row).collect(), is_logical: false })
    }

    pub fn scalar(line: usize, value: f64) -> Self {
        Self { rows: vec![MatrixRow { line, values: vec![value] }], is_logical: false }
    }

    pub fn logical(self, is_logical: bool) -> Self {
        Self { is_logical, ..self }
    }

    /// Its (rows, columns).
    pub fn shape(&self) -> Outcome<(usize, usize)> {
        let width = self.rows.first().map_or(0, |row| row.values.len());
        match self.rows.iter().find(|row| row.values.len() != width) {
            None => Ok((self.rows.len(), width)),
            Some(row) => Err(format!(
                "the row on line {} has {} numbers, but the first has {width}",
                row.line,
                row.values.len()
            )),
        }
    }

    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.rows[row].values[column]
    }

    pub fn as_scalar(&self) -> Outcome<f64> {
        if self.shape()? == (1, 1) {
            Ok(self.at(0, 0))
        } else {
            Err("one number is needed, not a matrix".into())
        }
    }

    /// Its numbers, column by column.
    pub fn elements(&self) -> Outcome<Vec<f64>> {
        let (rows, columns) = self.shape()?;
        Ok((0..rows * columns).map(|at| self.at(at % rows, at / rows)).collect())
    }

    /// Adds rows and columns of zeros, up to this shape.
    pub fn grow(&mut self, line: usize, (rows, columns): (usize, usize)) {
        self.rows.resize(rows, MatrixRow { line, values: Vec::new() });
        self.rows.iter_mut().for_each(|row| row.values.resize(columns, 0.0));
    }

    pub fn map(&self, line: usize, change: impl Fn(f64) -> f64) -> Outcome<Self> {
        Self::from_fn(line, self.shape()?, |row, column| change(self.at(row, column)))
    }

    /// Joins it with another, element by element. A single row or column is repeated to fit.
    pub fn zip(&self, other: &Self, line: usize, join: impl Fn(f64, f64) -> f64) -> Outcome<Self> {
        let (a, b) = (self.shape()?, other.shape()?);
        let fit = |x: usize, y: usize| match (x, y) {
            (1, size) | (size, 1) => Ok(size),
            _ if x == y => Ok(x),
            _ => Err(format!("the sizes {}×{} and {}×{} do not match", a.0, a.1, b.0, b.1)),
        };
        Self::from_fn(line, (fit(a.0, b.0)?, fit(a.1, b.1)?), |row, column| {
            join(self.at(row % a.0, column % a.1), other.at(row % b.0, column % b.1))
        })
    }

    /// The positions, from 0, that it picks as an index into `count` things. If they `may_grow`, it may pick
    /// the next ones too, but leave no gap: MATLAB would fill that with zeros, which no case means.
    pub fn positions(&self, mut count: usize, may_grow: bool) -> Outcome<Vec<usize>> {
        let mut picked = self.elements()?;
        if self.is_logical {
            picked = picked
                .iter()
                .zip(1..)
                .filter(|(truth, _)| **truth != 0.0)
                .map(|(_, at)| f64::from(at))
                .collect();
        }
        if may_grow {
            let mut beyond: Vec<f64> = picked.iter().copied().filter(|index| *index > count as f64).collect();
            beyond.sort_by(f64::total_cmp);
            beyond.into_iter().for_each(|index| count += usize::from(index == (count + 1) as f64));
        }
        let position = |index: f64| match index.fract() == 0.0 && (1.0..=count as f64).contains(&index) {
            true => Ok(index as usize - 1),
            false => Err(format!("the index {index} is not a whole number from 1 to {count}")),
        };
        picked.into_iter().map(position).collect()
    }

    /// Puts the matrices of one row of a literal side by side.
    pub fn beside(parts: &[&Self]) -> Outcome<Vec<MatrixRow>> {
        let mut parts = parts.iter().filter(|part| part.rows.iter().any(|row| !row.values.is_empty()));
        let mut rows = parts.next().map_or(Vec::new(), |first| first.rows.clone());
        for part in parts {
            if part.rows.len() != rows.len() {
                return Err(format!(
                    "matrices of {} and {} rows cannot stand side by side",
                    rows.len(),
                    part.rows.len()
                ));
            }
            rows.iter_mut().zip(&part.rows).for_each(|(row, more)| row.values.extend(&more.values));
        }
        Ok(rows)
    }
}

/// Some elements of a matrix.
pub enum Selection {
    /// Those in these rows and columns.
    Grid(Vec<usize>, Vec<usize>),
    /// Those at these positions, counted down the columns, and whether they make a row.
    List(Vec<usize>, bool),
}

impl Selection {
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Grid(rows, columns) => (rows.len(), columns.len()),
            Self::List(positions, true) => (1, positions.len()),
            Self::List(positions, false) => (positions.len(), 1),
        }
    }

    /// Where its element (row, column) is in a matrix of `height` rows.
    fn place(&self, height: usize, row: usize, column: usize) -> (usize, usize) {
        match self {
            Self::Grid(rows, columns) => (rows[row], columns[column]),
            Self::List(positions, _) => (positions[row + column] % height, positions[row + column] / height),
        }
    }

    pub fn read(&self, matrix: &Matrix, line: usize) -> Outcome<Matrix> {
        let picked = Matrix::from_fn(line, self.shape(), |row, column| {
            let (row, column) = self.place(matrix.rows.len(), row, column);
            matrix.at(row, column)
        });
        Ok(picked?.logical(matrix.is_logical))
    }

    /// The shape that a matrix of this one must grow to, to hold it.
    pub fn reach(&self, (height, width): (usize, usize)) -> Outcome<(usize, usize)> {
        let reach =
            |positions: &[usize], count: usize| positions.iter().fold(count, |count, at| count.max(at + 1));
        match self {
            Self::Grid(rows, columns) => Ok((reach(rows, height), reach(columns, width))),
            Self::List(positions, _) => match reach(positions, height * width) {
                count if count == height * width => Ok((height, width)),
                count if height <= 1 => Ok((1, count)),
                count if width == 1 => Ok((count, 1)),
                _ => {
                    Err("a matrix grows by a row and a column, as in (end+1, :), and not by one index".into())
                }
            },
        }
    }

    pub fn write(&self, matrix: &mut Matrix, value: &Matrix) -> Outcome<()> {
        let (wanted, given, values) = (self.shape(), value.shape()?, value.elements()?);
        let is_like_vector = wanted.0.min(wanted.1) == 1 && wanted == (given.1, given.0);
        if given != wanted && given != (1, 1) && !is_like_vector {
            return Err(format!("{}×{} numbers cannot replace {}×{}", given.0, given.1, wanted.0, wanted.1));
        }
        for at in 0..wanted.0 * wanted.1 {
            let (row, column) = self.place(matrix.rows.len(), at % wanted.0, at / wanted.0);
            matrix.rows[row].values[column] = values[at % values.len()];
        }
        matrix.is_logical &= value.is_logical;
        Ok(())
    }

    /// Takes whole rows out of a matrix.
    pub fn delete(&self, matrix: &mut Matrix) -> Outcome<()> {
        match self {
            Self::Grid(rows, columns) if columns.iter().copied().eq(0..matrix.shape()?.1) => {
                let mut kept = vec![true; matrix.rows.len()];
                rows.iter().for_each(|&row| kept[row] = false);
                let mut kept = kept.into_iter();
                matrix.rows.retain(|_| kept.next() == Some(true));
                Ok(())
            }
            _ => Err("only whole rows can be deleted".into()),
        }
    }
}
