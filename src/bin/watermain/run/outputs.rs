//! The report and the binary results, which replace older ones only once they are complete.

use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result, anyhow, ensure};
use epanet2::{Code, Draft, Files, ReportTarget};

pub struct Outputs {
    report: Option<(PathBuf, Draft)>,
    output: Option<(PathBuf, Draft)>,
}

pub fn cannot_write(path: &Path) -> impl Fn() -> String {
    move || format!("cannot write {}", path.display())
}

impl Outputs {
    pub fn new(input: &Path, report: Option<&Path>, output: Option<&Path>) -> Result<Self> {
        let mut taken = vec![input.canonicalize().unwrap_or_default()];
        let mut draft = |path: &Path| {
            let draft = Draft::of(path).with_context(cannot_write(path))?;
            let is_free = !taken.iter().any(|other| other == draft.target());
            ensure!(is_free, "{} is named twice, and would be written over", path.display());
            taken.extend(draft.is_separate().then(|| draft.target().into()));
            Ok((path.into(), draft))
        };
        Ok(Self {
            report: report.map(&mut draft).transpose()?,
            output: output.map(draft).transpose()?,
        })
    }

    pub fn files(&self) -> Files {
        let path = |file: &Option<(_, Draft)>| file.as_ref().map(|(_, draft)| draft.path().into());
        let report = path(&self.report).map(ReportTarget::File).unwrap_or_default();
        Files { report, output: path(&self.output) }
    }

    pub fn finish(self) -> Result<()> {
        let mut all = self.report.into_iter().chain(self.output);
        all.try_for_each(|(path, draft)| draft.finish().with_context(cannot_write(&path)))
    }

    /// Keeps the report if it tells of a fault in the model, and gives `error` the files' own names.
    pub fn fail(self, error: Error) -> Error {
        let mut text = format!("{error:#}");
        for (path, draft) in self.report.iter().chain(&self.output) {
            text = text.replace(&*draft.path().to_string_lossy(), &path.to_string_lossy());
        }
        // The codes from here on are those of files.
        let is_about_files =
            |error: &epanet2::Error| error.code().code() >= Code::IdenticalFiles.code();
        let has_file_failed = error.downcast_ref().is_some_and(is_about_files)
            || error.chain().any(|cause| cause.is::<std::io::Error>() || cause.is::<csv::Error>());
        if let Some((_, draft)) = self.report.filter(|_| !has_file_failed) {
            _ = draft.finish();
        }
        anyhow!(text)
    }
}
