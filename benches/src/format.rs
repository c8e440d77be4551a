//! Names and numbers as the tables and charts print them.

/// The name of a choice on the command line.
pub fn name(choice: &impl clap::ValueEnum) -> String {
    choice.to_possible_value().map_or_else(String::new, |value| value.get_name().into())
}

/// `value` to `digits` significant digits, without an exponent.
pub fn significant(value: f64, digits: i32) -> String {
    let decimals =
        if value.is_normal() { digits - 1 - value.abs().log10().floor() as i32 } else { 0 };
    format!("{value:.*}", decimals.max(0) as usize)
}
