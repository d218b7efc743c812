//! The flags of the commands that read a file of series.

use clap::Args;
use epanet2::{DateOrder, SeriesFormat};

#[derive(Args)]
pub struct SeriesFlags {
    /// The clocks of stamps that have no offset, such as Europe/Rome [default: UTC]
    #[arg(long, value_name = "ZONE")]
    timezone: Option<String>,
    /// `dmy`, `mdy` or `ymd`, for dates that do not show it
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// The decimal mark, for numbers that do not show it
    #[arg(long, value_name = "MARK")]
    decimal: Option<char>,
    /// The sheet of a workbook [default: all that hold series]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// A cell that means no value, such as -9999; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    missing: Vec<String>,
}

impl SeriesFlags {
    pub fn format(&self) -> SeriesFormat {
        let mut format = SeriesFormat::default();
        format.timezone.clone_from(&self.timezone);
        format.date_order = self.date_order;
        format.decimal = self.decimal;
        format.sheet.clone_from(&self.sheet);
        format.missing.clone_from(&self.missing);
        format
    }
}
