/* A C main program for `write_on_units.f90`. */
void write_on_units(void);

int main(void) {
    write_on_units();
    return 0;
}
