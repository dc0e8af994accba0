import { oneOf } from "./search.ts";

export const THEMES = { system: "Match the system", light: "Light", dark: "Dark" };
export type Theme = keyof typeof THEMES;

const STORAGE_KEY = "holdfast.theme";

export function savedTheme(): Theme {
  return oneOf(THEMES, localStorage.getItem(STORAGE_KEY) ?? undefined) ?? "system";
}

export function applyTheme(theme: Theme): void {
  document.documentElement.dataset.theme = theme;
}

export function saveTheme(theme: Theme): void {
  localStorage.setItem(STORAGE_KEY, theme);
  applyTheme(theme);
}
