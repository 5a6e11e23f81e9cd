//! Which files `--out-dir` is to clean, and where each goes.

use std::path::{Path, PathBuf};

use anyhow::{Error, Result, ensure};
use walkdir::{DirEntry, WalkDir};

use crate::config::values::OutputType;
use tdc_media::{Kind, is_sound};

pub struct Job {
    pub input: PathBuf,
    pub output: PathBuf,
    pub kind: Kind,
    /// Whether the user named it. One that was only found may turn out to hold no sound.
    pub was_named: bool,
}

impl Job {
    /// Its input, for messages.
    pub fn name(&self) -> String {
        if self.input == *"-" { "standard input".into() } else { self.input.display().to_string() }
    }
}

#[derive(Default)]
pub struct Jobs {
    pub all: Vec<Job>,
    /// Files that are not sound.
    pub passed_over: usize,
    /// What could not be looked into, by its name.
    pub errors: Vec<(String, Error)>,
}

impl Jobs {
    /// One folder's tree goes straight into `out`. Of several, each keeps its name.
    pub fn find(inputs: &[PathBuf], out: &Path, format: Option<OutputType>) -> Result<Self> {
        let mut jobs = Self::default();
        let job = |input: &Path, folder: &Path, was_named| {
            let kind = kind(input, format);
            let output = named(&folder.join(input.file_name().unwrap_or_default()), "", kind);
            Job { input: input.to_owned(), output, kind, was_named }
        };
        for input in inputs {
            ensure!(
                input != "-",
                "standard input has no name for --out-dir to use; run `tdc-live clean - OUT.wav`"
            );
            if !input.is_dir() {
                jobs.all.push(job(input, out, true));
                continue;
            }
            let whole = input.canonicalize()?;
            let own_name = whole.file_name().filter(|_| inputs.len() > 1);
            let top = out.join(own_name.unwrap_or_default());
            ensure!(
                !is_same(&top, &whole),
                "the cleaned files would lie among the inputs in {}; give --out-dir another folder",
                input.display()
            );
            for file in jobs.walk(input, out) {
                let within = file.parent().and_then(|parent| parent.strip_prefix(input).ok());
                jobs.all.push(job(&file, &top.join(within.unwrap_or(Path::new(""))), false));
            }
        }
        ensure!(
            !jobs.all.is_empty() || !jobs.errors.is_empty(),
            "no sound files were found in {}",
            inputs[0].display()
        );
        Ok(jobs)
    }

    /// The sound files under `folder`, always in the same order, less hidden ones and those in `out`.
    fn walk(&mut self, folder: &Path, out: &Path) -> Vec<PathBuf> {
        let is_wanted = |entry: &DirEntry| {
            let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
            entry.depth() == 0
                || !(is_hidden || entry.file_type().is_dir() && is_same(entry.path(), out))
        };
        let mut files = Vec::new();
        for entry in WalkDir::new(folder)
            .follow_links(true)
            .sort_by_file_name()
            .into_iter()
            .filter_entry(is_wanted)
        {
            match entry {
                Ok(entry) if entry.file_type().is_dir() => {}
                Ok(entry) if entry.file_type().is_file() && is_sound(entry.path()) => {
                    files.push(entry.into_path())
                }
                Ok(_) => self.passed_over += 1,
                Err(error) if error.loop_ancestor().is_some() => {}
                Err(error)
                    if error.path().is_some_and(|path| !path.exists() && !is_sound(path)) =>
                {
                    self.passed_over += 1
                }
                Err(error) => {
                    let name = error.path().unwrap_or(folder).display().to_string();
                    self.errors.extend(error.into_io_error().map(|cause| (name, cause.into())));
                }
            }
        }
        files
    }
}

pub fn kind(input: &Path, format: Option<OutputType>) -> Kind {
    match format {
        Some(OutputType::Named(kind)) => kind,
        Some(OutputType::Same) => Kind::of(input).unwrap_or(Kind::Wav),
        Some(OutputType::WithPicture) => with_picture(input).unwrap_or(Kind::Wav),
        None => Kind::Wav,
    }
}

/// Matroska takes the picture of any container that we do not write.
fn with_picture(input: &Path) -> Option<Kind> {
    match &*input.extension()?.to_str()?.to_lowercase() {
        "m4v" | "3gp" => Some(Kind::Mp4),
        "avi" | "flv" | "m2ts" | "mpeg" | "mpg" | "mts" | "mxf" | "ogv" | "ts" | "vob" | "wmv" => {
            Some(Kind::Mkv)
        }
        own => Kind::named(own).filter(|kind| kind.is_video()),
    }
}

pub fn named(like: &Path, suffix: &str, kind: Kind) -> PathBuf {
    let mut name = like.file_stem().unwrap_or_default().to_owned();
    name.push(format!("{suffix}.{}", kind.extension()));
    like.with_file_name(name)
}

fn is_same(one: &Path, other: &Path) -> bool {
    one.canonicalize().is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}
