//! Excel workbooks (.xlsx), as the text of their sheets.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, Xlsx};

use super::MAX_FILE_BYTES;

/// A sheet's name, and its cells as text with tabs between them. Row N is line N.
pub(super) type Sheet = (String, String);

/// The size of a sheet in Excel.
const MAX_COLUMNS: u32 = 16_384;
const MAX_ROWS: u32 = 1_048_576;

/// What a ZIP archive's directory says that its members unpack to.
fn unpacked_size(bytes: &[u8]) -> u64 {
    let entries = bytes.windows(28).filter(|entry| entry.starts_with(b"PK\x01\x02"));
    entries.map(|entry| u64::from(u32::from_le_bytes([entry[24], entry[25], entry[26], entry[27]]))).sum()
}

/// The sheets that hold anything. A formula gives the value that was saved with it.
pub(super) fn read(bytes: &[u8]) -> Result<Vec<Sheet>, String> {
    let too_large = || format!("unpacks to more than the limit of {} MiB", MAX_FILE_BYTES >> 20);
    if unpacked_size(bytes) > MAX_FILE_BYTES {
        return Err(too_large());
    }
    let damaged = |error| {
        format!("is an archive, but cannot be read as an .xlsx workbook ({error}); save it as .xlsx or CSV")
    };
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let listed = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let (mut sheets, mut size) = (Vec::new(), 0);
    for name in listed.map(|sheet| sheet.name.clone()).collect::<Vec<_>>() {
        let mut cells = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
        let (mut text, mut at) = (String::new(), (0, 0));
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            let ((row, column), content) = (cell.get_position(), content(cell.get_value()));
            if (row, column) < at || row >= MAX_ROWS || column >= MAX_COLUMNS {
                return Err(format!("is damaged: the cells of the sheet `{name}` are out of order"));
            }
            if !content.is_empty() {
                text.extend(std::iter::repeat_n('\n', (row - at.0) as usize));
                text.extend(std::iter::repeat_n(
                    '\t',
                    (column - if row == at.0 { at.1 } else { 0 }) as usize,
                ));
                text += &content;
                at = (row, column);
            }
            if (size + text.len()) as u64 > MAX_FILE_BYTES {
                return Err(too_large());
            }
        }
        size += text.len();
        sheets.extend((!text.is_empty()).then_some((name, text)));
    }
    if sheets.is_empty() { Err("is an empty workbook".into()) } else { Ok(sheets) }
}

fn content(cell: &DataRef) -> String {
    let quoted = |text: &str| match text.replace(|c: char| c.is_control() || c == '\u{a0}', " ") {
        text if text.contains('"') => format!("\"{}\"", text.replace('"', "\"\"")),
        text => text,
    };
    match cell {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => quoted(text),
        DataRef::SharedString(text) => quoted(text),
        DataRef::DateTime(time) if time.is_duration() || !(1.0..3e6).contains(&time.as_f64()) => {
            let seconds = (time.as_f64() * 86_400.0).round() as i64;
            format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
        }
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let [month, day, hour, minute, second] =
                [month, day, hour, minute, second].map(|part| part as i8);
            // Hours that were summed as fractions of a day fall just short of the full second.
            let half = jiff::SignedDuration::from_secs((milli >= 500).into());
            let time = jiff::civil::DateTime::new(year as i16, month, day, hour, minute, second, 0);
            time.and_then(|time| time.checked_add(half)).map_or("#DATE!".into(), |time| time.to_string())
        }
        // Without the mark, a row that began with `#N/A` would pass for a comment.
        DataRef::Error(error) => format!("'{error}"),
    }
}
