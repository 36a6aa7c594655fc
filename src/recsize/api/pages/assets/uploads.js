// The files of each series of the draft: uploads them, and keeps its `file_ids` in step.

import { call, callJson } from "./api.js";
import { changed, draft } from "./draft.js";

const lists = new WeakMap(); // by the series' `file_ids`, which stays the same list as the draft is edited
const unshared = new Set(); // ids that no study or saved spec names, and so may be deleted
let queue = Promise.resolve();

/** Resolves once every file given so far has been read or refused. */
export const settled = () => queue;
export const keepUploads = () => unshared.clear();

function enqueue(work) {
  queue = queue.then(work).then(() => document.dispatchEvent(new Event("uploads")));
  return queue;
}

/** Each has a `name`, and once it is settled a `read` or a `problem`. One from earlier has no `file`. */
export function uploadsOf(series) {
  const ids = (series.file_ids ??= []);
  if (!lists.has(ids)) {
    lists.set(ids, ids.map((id) => ({ id, name: draft.fileNames[id] ?? id, settings: {} })));
  }
  return lists.get(ids);
}

/** Asks what was understood of a file from earlier. */
export function describe(upload) {
  if (upload.file || upload.asked) return;
  upload.asked = enqueue(() => settle(upload, callJson(`v1/files/${encodeURIComponent(upload.id)}`)));
}

/** `onSiteClock` is for meters and prices, whose stamps with no offset are in the site's time zone. */
export function newUpload(file, settings = {}, onSiteClock = true) {
  const upload = { file, name: file.name, settings: { ...settings }, onSiteClock, series: new Set() };
  read(upload);
  return upload;
}

export function attach(series, upload) {
  uploadsOf(series).push(upload);
  upload.series.add(series);
  listIds(series);
}

export function detach(series, upload) {
  uploadsOf(series).splice(uploadsOf(series).indexOf(upload), 1);
  upload.series?.delete(series);
  listIds(series);
  if (!upload.series?.size) discard(upload);
}

export const discard = (upload) => enqueue(() => forget(upload));

/** Reads a file, or reads it again with the settings that it now has. */
export function read(upload) {
  if (!upload.file) return;
  enqueue(async () => {
    await forget(upload);
    const settings = { ...upload.settings };
    if (upload.onSiteClock) settings.timezone ||= draft.spec.site?.timezone;
    const query = new URLSearchParams(Object.entries(settings).filter(([, value]) => value));
    await settle(upload, callJson(`v1/files?${query}`, { method: "POST", body: upload.file }));
    upload.id = upload.read?.id;
    if (upload.id) {
      unshared.add(upload.id);
      draft.fileNames[upload.id] = upload.name;
    }
    upload.series.forEach(listIds);
  });
}

async function settle(upload, answer) {
  try {
    upload.read = await answer;
  } catch (problem) {
    upload.problem = problem;
  }
}

async function forget(upload) {
  upload.read = upload.problem = null;
  if (!unshared.delete(upload.id)) return;
  delete draft.fileNames[upload.id];
  await call(`v1/files/${upload.id}`, { method: "DELETE" }).catch(() => {});
}

function listIds(series) {
  const ids = uploadsOf(series).flatMap(({ id }) => id ?? []);
  series.file_ids.splice(0, Infinity, ...ids);
  changed();
}

/** Every series of files in a value, with its path. */
export function* fileSeries(value, path = []) {
  if (value?.kind === "file") yield [value, path];
  else if (typeof value === "object" && value !== null && value.kind !== "series") {
    for (const [key, inner] of Object.entries(value)) yield* fileSeries(inner, [...path, key]);
  }
}
