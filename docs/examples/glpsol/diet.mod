# The cheapest diet with enough energy and protein. If the stomach is small, there is none.
var wheat >= 0;
var beans >= 0;
minimize cost: <<wheat_price>> * wheat + <<bean_price>> * beans;
s.t. energy: 3 * wheat + beans >= 10;
s.t. protein: wheat + 4 * beans >= <<protein>>;
s.t. mass: wheat + beans <= <<stomach>>;
end;
