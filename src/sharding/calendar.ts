import type { DateFunctionName } from './rule.js';

// A day number counts days from 1970-01-01 in the proleptic Gregorian calendar, as the nodes do.

export const SECONDS_PER_DAY = 86_400;
const MS_PER_DAY = SECONDS_PER_DAY * 1000;

/** A `day` or `month` past its end carries over, and 0 is the last of the one before. */
export function dayNumber(year: number, month: number, day: number): number {
  // Date.UTC would read the years below 100 as 19xx.
  return new Date(0).setUTCFullYear(year, month - 1, day) / MS_PER_DAY;
}

export function daysInMonth(year: number, month: number): number {
  return dayNumber(year, month + 1, 1) - dayNumber(year, month, 1);
}

function dateOf(day: number): Date {
  return new Date(day * MS_PER_DAY);
}

function yearOf(day: number): number {
  return dateOf(day).getUTCFullYear();
}

function monthOf(day: number): number {
  return dateOf(day).getUTCMonth() + 1;
}

export function dayOfMonth(day: number): number {
  return dateOf(day).getUTCDate();
}

/** Sunday is 1. */
function dayOfWeek(day: number): number {
  return dateOf(day).getUTCDay() + 1;
}

function dayOfYear(day: number): number {
  return day - dayNumber(yearOf(day), 1, 0);
}

/** Weeks end on Saturday, and the one that holds 1 January is week 1. */
function weekOfYear(day: number): number {
  return Math.ceil(dayOfYear(day + 7 - dayOfWeek(day)) / 7);
}

function yearAndMonth(day: number): number {
  return 12 * yearOf(day) + monthOf(day);
}

function yearAndDay(day: number): number {
  return 366 * yearOf(day) + dayOfYear(day);
}

/** PolarDB-X takes the year from a week earlier, so a day of week 2 up to 7 January keeps the old year. */
function yearAndWeek(day: number): number {
  const week = weekOfYear(day);
  return 54 * (yearOf(day - 7) + (week < weekOfYear(day - 7) ? 1 : 0)) + week;
}

export const DATE_HASHES: Readonly<Record<DateFunctionName, (day: number) => number>> = {
  MM: monthOf,
  DD: dayOfMonth,
  WEEK: dayOfWeek,
  MMDD: dayOfYear,
  YYYYMM: yearAndMonth,
  YYYYMM_OPT: yearAndMonth,
  YYYYWEEK: yearAndWeek,
  YYYYWEEK_OPT: yearAndWeek,
  YYYYDD: yearAndDay,
  YYYYDD_OPT: yearAndDay,
};
