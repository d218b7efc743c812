//! The glue's table of functions, made from the headers so that it cannot drift from them.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail};

/// C source with a typed caller for each `EN_` and `WM_` function, and `FUNCTIONS` to list them.
pub fn table(include: &Path) -> Result<String> {
    let (mut callers, mut rows) = (String::new(), String::new());
    for header in ["epanet2_2.h", "watermain.h"] {
        let text = without_comments(&fs::read_to_string(include.join(header))?);
        for (name, parameters) in text.split(';').filter_map(prototype) {
            let kinds = parameters.into_iter().map(kind).collect::<Result<String>>();
            let kinds = kinds.with_context(|| format!("in {name}"))?;
            let arguments: Vec<String> = kinds.chars().enumerate().map(argument).collect();
            let call = format!("{name}({})", arguments.join(", "));
            writeln!(callers, "static int call_{name}(const Argument *a) {{ return {call}; }}")?;
            writeln!(rows, "    {{\"{name}\", \"{kinds}\", call_{name}}},")?;
        }
    }
    Ok(format!("{callers}\nstatic const Function FUNCTIONS[] = {{\n{rows}}};\n"))
}

fn without_comments(text: &str) -> String {
    text.split("/*").map(|part| part.split_once("*/").map_or(part, |(_, code)| code)).collect()
}

/// The name and the parameters, if the statement declares one of our functions.
fn prototype(statement: &str) -> Option<(&str, Vec<&str>)> {
    let declaration = &statement[statement.find("\nint ")?..];
    let (head, list) = declaration.split_once('(')?;
    let name = head.split_whitespace().last()?;
    // A callback comes last, and its own parameters do not count.
    let list = list.find('(').map_or(list, |bracket| &list[..=bracket]);
    (name.starts_with("EN_") || name.starts_with("WM_")).then(|| (name, list.split(',').collect()))
}

/// The letter by which the glue and `Native.java` know a parameter's type.
fn kind(parameter: &str) -> Result<char> {
    let words: Vec<&str> = parameter.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    let has = |word| words.contains(&word);
    let depth = parameter.matches('*').count() + usize::from(has("EN_Project"));
    let numbers = [("int", 'i'), ("long", 'l'), ("size_t", 'z'), ("double", 'd')];
    let number = numbers.into_iter().find_map(|(word, letter)| has(word).then_some(letter));
    Ok(match (number, depth) {
        _ if parameter.contains('(') => 'f',
        (Some(letter), 0) => letter,
        (Some(letter), 1) => letter.to_ascii_uppercase(),
        (None, 1) if has("char") && has("const") => 's',
        (None, 1) if has("char") || has("void") => 'S',
        (None, 1) => 'p',
        (_, 2) => 'P',
        _ => bail!("no Java type for `{}`", parameter.trim()),
    })
}

fn argument((place, kind): (usize, char)) -> String {
    match kind {
        'f' => "NULL".into(),
        'i' | 'l' | 'z' => format!("a[{place}].integer"),
        'd' => format!("a[{place}].real"),
        _ => format!("a[{place}].pointer"),
    }
}
