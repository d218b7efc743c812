//! The report and the binary results, which replace older ones only once they are complete.

use std::io;
use std::path::{Path, PathBuf};

use epanet2::internal::Draft;
use epanet2::{Files, ReportTarget};

pub struct Outputs {
    report: Option<(PathBuf, Draft)>,
    output: Option<(PathBuf, Draft)>,
}

pub fn cannot_write<E: Into<io::Error>>(path: &Path) -> impl Fn(E) -> io::Error {
    move |cause| io::Error::other(format!("cannot write {}: {}", path.display(), cause.into()))
}

impl Outputs {
    pub fn new(report: Option<&Path>, output: Option<&Path>) -> io::Result<Self> {
        let draft = |path: &Path| {
            Draft::of(path).map(|draft| (path.into(), draft)).map_err(cannot_write(path))
        };
        Ok(Self { report: report.map(draft).transpose()?, output: output.map(draft).transpose()? })
    }

    /// Where the project is to write. Without a report's file the report goes `elsewhere`.
    pub fn files(&self, elsewhere: ReportTarget) -> Files {
        let path = |file: &Option<(_, Draft)>| file.as_ref().map(|(_, draft)| draft.path().into());
        let report = path(&self.report).map_or(elsewhere, ReportTarget::File);
        let mut files = Files::new(report, path(&self.output));
        files.to_replace.extend(self.report.iter().chain(&self.output).map(|it| it.0.clone()));
        files
    }

    pub fn finish(self) -> io::Result<()> {
        let mut all = self.report.into_iter().chain(self.output);
        all.try_for_each(|(path, draft)| draft.finish().map_err(cannot_write(&path)))
    }

    /// Drops the results, and gives `message` with the files' own names.
    pub fn fail(self, mut message: String, keeps_report: bool) -> String {
        for (path, draft) in self.report.iter().chain(&self.output) {
            message = message.replace(&*draft.path().to_string_lossy(), &path.to_string_lossy());
        }
        if let Some((_, draft)) = self.report.filter(|_| keeps_report) {
            _ = draft.finish();
        }
        message
    }
}
