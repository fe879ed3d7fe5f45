// The part of dygraphs that the report uses.
declare class Dygraph {
  constructor(element: HTMLElement, rows: number[][], options: object);
  xAxisRange(): [number, number];
  toDomXCoord(x: number): number;
  updateOptions(options: object): void;
}
