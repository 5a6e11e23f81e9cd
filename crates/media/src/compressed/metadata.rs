//! symphonia's tags as ours.

use symphonia::core::formats::FormatReader;
use symphonia::core::formats::well_known::{FORMAT_ID_FLAC, FORMAT_ID_MKV, FORMAT_ID_OGG};
use symphonia::core::meta::{ChapterGroupItem, RawValue, StandardTag, Tag};

use crate::tags::{LARGEST_TAG, Tags};

pub fn tags(container: &mut dyn FormatReader) -> Tags {
    // These name their tags in words. The others use codes, which mean nothing elsewhere.
    let has_words =
        [FORMAT_ID_FLAC, FORMAT_ID_MKV, FORMAT_ID_OGG].contains(&container.format_info().format);
    let (mut tags, mut log) = (Tags::default(), container.metadata());
    let mut revisions: Vec<_> = std::iter::from_fn(|| log.pop()).collect();
    revisions.extend(log.current().cloned());
    // The old kind of ID3 cuts every value to thirty letters.
    revisions.sort_by_key(|revision| revision.info.short_name == "id3v1");
    for revision in revisions {
        let known = tags.clone();
        let fields = revision.media.tags.iter().filter_map(|tag| field(tag, has_words));
        for (name, value) in fields.filter(|(name, _)| known.get(name).is_none()) {
            tags.add(&name, &value);
        }
        if let Some(picture) = revision.media.visuals.iter().find(|it| it.data.len() <= LARGEST_TAG)
        {
            let kind = picture.media_type.clone().unwrap_or_else(|| "image/".into());
            tags.cover.get_or_insert((kind, picture.data.to_vec()));
        }
    }
    add_chapters(container, &mut tags);
    tags
}

/// Apple's encoders give their lead-in and padding in this tag. It must be asked for before `tags`.
pub fn gapless(container: &mut dyn FormatReader) -> Option<String> {
    let log = container.metadata();
    let tag = log.current()?.media.tags.iter().find(|tag| tag.raw.key.ends_with(":iTunSMPB"))?;
    Some(tag.raw.value.to_string())
}

/// As Vorbis comments have them.
fn add_chapters(container: &dyn FormatReader, tags: &mut Tags) {
    let items = container.chapters().into_iter().flat_map(|group| &group.items);
    for (number, item) in items.enumerate() {
        let ChapterGroupItem::Chapter(chapter) = item else { continue };
        let millis = chapter.start_time.as_millis();
        let (hours, minutes) = (millis / 3_600_000, millis / 60_000 % 60);
        let start = format!("{hours:02}:{minutes:02}:{:06.3}", (millis % 60_000) as f64 / 1e3);
        tags.add(&format!("chapter{number:03}"), &start);
        for tag in &chapter.tags {
            if let Some(StandardTag::ChapterTitle(title) | StandardTag::TrackTitle(title)) =
                &tag.std
            {
                tags.add(&format!("chapter{number:03}name"), title);
            }
        }
    }
}

fn field(tag: &Tag, has_words: bool) -> Option<(String, String)> {
    use StandardTag::*;
    let text = match &tag.raw.value {
        RawValue::String(text) => Some(text.to_string()),
        RawValue::StringList(texts) => Some(texts.join("; ")),
        _ => None,
    };
    let mut parts = tag.raw.sub_fields.iter().flatten();
    let described =
        parts.find(|part| part.field.ends_with("DESCRIPTION")).map(|it| it.value.to_string());
    if let Some(name) = described.filter(|name| !name.is_empty()) {
        return Some((name, text?));
    }
    let (name, value) = match &tag.std {
        Some(TrackTitle(it) | MovieTitle(it)) => ("title", it.to_string()),
        Some(Artist(it) | Author(it)) => ("artist", it.to_string()),
        Some(Album(it)) => ("album", it.to_string()),
        Some(AlbumArtist(it)) => ("album_artist", it.to_string()),
        Some(Comment(it)) => ("comment", it.to_string()),
        Some(Composer(it)) => ("composer", it.to_string()),
        Some(Copyright(it)) => ("copyright", it.to_string()),
        Some(Description(it)) => ("description", it.to_string()),
        Some(Genre(it)) => ("genre", it.to_string()),
        Some(Grouping(it)) => ("grouping", it.to_string()),
        Some(Label(it)) => ("publisher", it.to_string()),
        Some(Language(it)) => ("language", it.to_string()),
        Some(Lyrics(it)) => ("lyrics", it.to_string()),
        Some(Performer(it)) => ("performer", it.to_string()),
        Some(RecordingDate(it) | ReleaseDate(it)) => ("date", it.to_string()),
        Some(RecordingYear(it) | ReleaseYear(it)) => ("date", it.to_string()),
        Some(TrackNumber(it)) => ("track", text.unwrap_or(it.to_string())),
        Some(DiscNumber(it)) => ("disc", text.unwrap_or(it.to_string())),
        Some(TrackTotal(_) | DiscTotal(_)) if text.as_ref().is_some_and(|it| it.contains('/')) => {
            return None;
        }
        // Matroska's names come with their scope, as in ALBUM@TITLE.
        _ if has_words => (tag.raw.key.rsplit('@').next()?, text?),
        _ => return None,
    };
    Some((name.into(), value))
}
