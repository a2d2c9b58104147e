# Sources, the index of a codestream, and selections from it.

cdef jk_block sample_block
BLOCK = np.asarray(<jk_block[:1]>&sample_block).dtype
cdef jk_contribution sample_contribution
CONTRIBUTION = np.asarray(<jk_contribution[:1]>&sample_contribution).dtype
UNREAD_PARTS, UNREAD_PACKETS = JK_UNREAD_PARTS, JK_UNREAD_PACKETS
BLOCKS_PER_PACKET, INDEX_BYTES_PER_BYTE = JK_BLOCKS_PER_PACKET, JK_INDEX_BYTES_PER_BYTE


cdef class Bytes:
    """What a file's bytes are read from: a buffer, a descriptor (which it closes) or a function."""

    cdef jk_source source
    cdef jk_file file
    cdef object owner
    cdef readonly uint64_t size

    def __cinit__(self, origin, uint64_t size):
        self.size = size
        self.file.descriptor = -1
        self.source.context = <void *>self
        if isinstance(origin, int):
            self.file.descriptor = origin
            self.source.read = <jk_read_function>read_descriptor
        elif callable(origin):
            self.owner = origin
            self.source.read = <jk_read_function>read_through_python
        else:
            self.owner = []
            self.source.memory = <const uint8_t *>address_of(origin, size, self.owner)

    def __dealloc__(self):
        if self.file.descriptor >= 0:
            close(self.file.descriptor)

    @property
    def is_lazy(self):
        return self.source.read != NULL

    def read(self, uint64_t offset, uint64_t length):
        """Return a range, or as much of it as lies in the file."""
        if offset >= self.size:
            return b""
        length = min(length, self.size - offset)
        if self.source.memory:
            return self.source.memory[offset:offset + length]
        if self.file.descriptor < 0:
            return self.owner(offset, length)
        cdef Memory buffer = Memory(length, 1)
        if not self.source.read(<void *>self, offset, <uint8_t *>buffer.start, length):
            check(JK_CALLBACK_FAILED, NULL)
        return (<char *>buffer.start)[:length]


cdef c_bool read_descriptor(void *context, uint64_t offset, uint8_t *into,
                            size_t length) except False nogil:
    cdef jk_file file = (<Bytes>context).file
    if jk_file_read(&file, offset, into, length):
        return True
    with gil:
        if file.failure:
            raise OSError(file.failure, os.strerror(file.failure))
        raise OSError(f"the file shrank while it was open (at byte {file.failed_at})")


cdef c_bool read_through_python(void *context, uint64_t offset, uint8_t *into,
                                size_t length) except False with gil:
    keep = []
    memcpy(into, address_of((<Bytes>context).owner(offset, length), length, keep), length)
    return True


cdef tuple list_segments(const jk_header *header):
    cdef const jk_marker_segment *items = header.segments.items
    cdef size_t i
    segments = [
        (items[i].code, items[i].offset, 4 + items[i].length) for i in range(header.segments.count)
    ]
    return segments, header.end


cdef int add_damage(dict shares, const jk_tile *tile, size_t components,
                    double tile_share) except -1:
    cdef const jk_style *style = &tile.layout.style
    cdef const jk_resolution *resolution
    cdef const jk_precinct *precinct
    cdef size_t c, r, p, count
    for c in range(components):
        for r in range(style.components[c].coding.levels + 1u):
            resolution = &tile.layout.components[c].resolutions[r]
            count = jk_rect_area(resolution.precincts)
            for p in range(count):
                precinct = &tile.precincts[resolution.first_precinct + p]
                if tile.absent_layers or not jk_precinct_is_whole(tile, precinct, style.layers):
                    key = c, r, precinct.layers_whole
                    shares[key] = shares.get(key, 0) + tile_share / count
    return 0


cdef int add_lossy_bodies(list bodies, const jk_tile *tile, const jk_source *source) except -1:
    cdef size_t p
    cdef uint64_t start, stop
    for p in range(tile.order.count):
        start = tile.packets[p].offset + tile.packets[p].header_length
        stop = tile.packets[p].offset + tile.packets[p].length
        if tile.packets[p].header_length and not jk_is_intact(source, start, stop):
            bodies.append((start, stop))
    return 0


cdef class Index:
    """What a codestream holds. Any number of threads may select from it."""

    cdef jk_index index
    cdef readonly Bytes data
    # This is never taken by `with`: Cython's code for that crashes when memory runs out.
    cdef object lock
    cdef list keep

    def __cinit__(self, Bytes data not None, uint64_t start, uint64_t end, lost=None):
        if not start <= end <= data.size:
            raise ValueError("the codestream lies outside the file")
        self.data = data
        self.lock = threading.Lock()
        cdef jk_source source = data.source
        source.start, source.end = start, end
        source.may_continue = <jk_poll_function>no_signal_came
        cdef jk_limits limits = jk_limits(
            TILES.value, PRECINCTS.value, PACKETS.value, INDEX_BYTES.value)
        self.keep = []
        if lost is not None:
            source.lost_count = len(lost)
            source.lost = <jk_range *>address_of(lost, len(lost) * sizeof(jk_range), self.keep)
        cdef jk_error error
        cdef jk_status status
        with nogil:
            status = jk_index_open(&self.index, &source, &limits, &error)
        check(status, &error)

    def __dealloc__(self):
        jk_index_close(&self.index)

    def main_header(self):
        cdef jk_canvas *canvas = &self.index.canvas
        cdef jk_style *style = &self.index.style
        cdef jk_coding *first = &style.components[0].coding
        cdef uint8_t levels = JK_MAX_LEVELS
        cdef bint reversible = True
        cdef size_t i
        for i in range(canvas.component_count):
            levels = min(levels, style.components[i].coding.levels)
            reversible &= style.components[i].coding.reversible
        return {
            "area": (canvas.area.x0, canvas.area.y0, canvas.area.x1, canvas.area.y1),
            "profile": canvas.profile,
            "tile_size": (canvas.tile_width, canvas.tile_height),
            "tile_origin": (canvas.tile_x0, canvas.tile_y0),
            "tiles": canvas.tiles_across * canvas.tiles_down,
            "order": style.order,
            "layers": style.layers,
            "component_transform": style.component_transform,
            "components": [canvas.components[i] for i in range(canvas.component_count)],
            "levels": levels,
            "block_size": (1 << first.block_width_log2, 1 << first.block_height_log2),
            "reversible": reversible,
            "high_throughput": canvas.high_throughput,
            "sop": style.has_sop,
            "eph": style.has_eph,
            "modes": first.modes,
        }

    @property
    def layers(self):
        return self.index.style.layers

    @property
    def has_tlm(self):
        cdef size_t i
        for i in range(self.index.header.segments.count):
            if self.index.header.segments.items[i].code == JK_TLM:
                return True
        return False

    def precincts(self):
        """Return the (x, y) exponents of the first component's precincts, smallest level first."""
        cdef jk_coding *coding = &self.index.style.components[0].coding
        return [(size & 15, size >> 4) for size in coding.precinct_sizes[:coding.levels + 1]]

    def comments(self):
        """Return the comments of the main header."""
        cdef jk_comment comment
        cdef size_t i
        return [
            Comment(comment.registration, comment.data[:comment.length])
            for i in range(self.index.header.segments.count)
            if jk_read_comment(&self.index.header.segments.items[i], &comment)
        ]

    def part_style(self):
        """Return the first tile's division, whether it is interleaved, and whether it has PLT."""
        cdef jk_part_style style
        cdef jk_error error
        cdef jk_status status
        self.lock.acquire()
        try:
            with nogil:
                status = jk_index_part_style(&self.index, &style, &error)
            check(status, &error)
        finally:
            self.lock.release()
        return <int>style.division, style.interleaved, style.has_plt

    def tile_parts(self):
        """Return the tile, offset and end of each tile-part, in the order of the file."""
        cdef jk_reader reader
        cdef jk_status status
        cdef jk_tile_part part
        memset(&reader, 0, sizeof(reader))
        reader.source = &self.index.source
        self.lock.acquire()
        try:
            with nogil:
                status = jk_index_list_parts(&self.index, &reader)
            check(status, NULL)
            parts = []
            for i in range(self.index.directory.parts.count):
                part = self.index.directory.parts.items[i]
                parts.append((part.tile, part.offset, part.end))
            return parts
        finally:
            jk_reader_free(&reader)
            self.lock.release()

    def segments(self, part_offset=None):
        """Return the (code, offset, size) of the main header's or a part's segments; its end."""
        if part_offset is None:
            return list_segments(&self.index.header)
        cdef jk_header header
        cdef jk_error error
        memset(&header, 0, sizeof(header))
        try:
            check(jk_index_part_header(&self.index, part_offset, &header, &error), &error)
            return list_segments(&header)
        finally:
            jk_header_free(&header)

    def expect_every_layer(self):
        """Take it for damage if a layer has no packets. Call this before any tile is read."""
        self.index.context.has_every_layer = True

    def find_end(self):
        """Return the offset after the end marker, or None if that is missing."""
        cdef uint64_t end
        cdef jk_status status
        self.lock.acquire()
        try:
            with nogil:
                status = jk_index_find_end(&self.index, &end)
            check(status, NULL)
        finally:
            self.lock.release()
        return end or None

    def census(self):
        """Return the number of whole layers, and the bytes of each layer that can be decoded."""
        cdef size_t layer, layers = self.index.style.layers
        cdef Memory memory = Memory(layers, sizeof(uint64_t))
        cdef uint64_t *usable = <uint64_t *>memory.start
        cdef uint32_t whole
        cdef jk_error error
        cdef jk_status status
        self.lock.acquire()
        try:
            with nogil:
                status = jk_index_census(&self.index, &whole, usable, &error)
            check(status, &error)
        finally:
            self.lock.release()
        return whole, [usable[layer] for layer in range(layers)]

    def damage(self):
        """Return where the precincts that are not whole lie, and the packet bodies with a loss.

        The first gives their share of the canvas by component, resolution and number of whole
        layers. The second has the (start, stop) of each body whose header was read.
        """
        cdef jk_canvas *canvas = &self.index.canvas
        cdef jk_reader reader
        cdef jk_tile *tile
        cdef jk_error error
        cdef jk_status status
        cdef uint32_t number
        cdef size_t c, r
        cdef double share, absent = 0
        memset(&reader, 0, sizeof(reader))
        reader.source = &self.index.source
        shares, bodies = {}, []
        self.lock.acquire()
        try:
            for number in range(canvas.tiles_across * canvas.tiles_down):
                with nogil:
                    status = jk_index_whole_tile(&self.index, &reader, number, &tile, &error)
                check(status, &error)
                share = jk_rect_area(jk_tile_area(canvas, number))
                share /= jk_rect_area(canvas.area)
                if tile.decodable:
                    add_damage(shares, tile, canvas.component_count, share)
                    add_lossy_bodies(bodies, tile, &self.index.source)
                else:
                    absent += share
            for c in range(canvas.component_count * <size_t>(absent > 0)):
                for r in range(self.index.style.components[c].coding.levels + 1u):
                    shares[c, r, 0] = shares.get((c, r, 0), 0) + absent
            return shares, bodies
        finally:
            jk_reader_free(&reader)
            self.lock.release()

    def is_lossless(self, bint none_dropped=False):
        cdef jk_fidelity fidelity
        cdef jk_error error
        cdef jk_status status
        self.lock.acquire()
        try:
            with nogil:
                status = jk_index_fidelity(&self.index, none_dropped, &fidelity, &error)
            check(status, &error)
        finally:
            self.lock.release()
        return None if fidelity == JK_CANNOT_TELL else fidelity == JK_LOSSLESS


cdef jk_rect rect_within(rect, jk_rect outer) except *:
    x0, y0, x1, y1 = rect
    if not (outer.x0 <= x0 < x1 <= outer.x1 and outer.y0 <= y0 < y1 <= outer.y1):
        raise ValueError("a window is empty, or lies outside the image")
    return jk_rect(x0, y0, x1, y1)


cdef class Selection:
    """The code-blocks that a window of each component needs.

    With no windows it is every block of a blank header, for `encode` to fill; with `area` too, only
    those of the tiles in that rectangle.
    """

    cdef jk_selection selection
    cdef readonly Index index
    cdef Selection origin  # that this one was recoded from, and points into

    def __cinit__(self, Index index not None, windows, uint32_t reduce, uint32_t layers,
                  jk_aim aim=JK_BLOCKS, Selection origin=None, area=None):
        self.index, self.origin = index, origin
        if origin is not None:  # `Picture.recode` fills it
            return
        cdef jk_error error
        cdef jk_rect blank = index.index.canvas.area
        if windows is None:
            if area is not None:
                blank = rect_within(area, blank)
            check(jk_select_blank(&index.index, blank, &self.selection, &error), &error)
            return
        cdef size_t c, count = index.index.canvas.component_count
        cdef Memory memory = Memory(count, sizeof(jk_rect))
        cdef jk_rect *rects = <jk_rect *>memory.start
        for c in range(count):
            rects[c].x0, rects[c].y0, rects[c].x1, rects[c].y1 = windows[c]
        cdef jk_request request = jk_request(rects, reduce, layers, aim)
        cdef jk_status status
        index.lock.acquire()
        try:
            with nogil:
                status = jk_select(&index.index, &request, &self.selection, &error)
            check(status, &error)
        finally:
            index.lock.release()

    def __dealloc__(self):
        jk_selection_free(&self.selection)

    def blocks(self):
        return copy_records(self.selection.blocks.items, self.selection.blocks.count, BLOCK)

    def contributions(self):
        return copy_records(
            self.selection.contributions.items, self.selection.contributions.count, CONTRIBUTION)

    def unread(self):
        return copy_records(self.selection.unread.items, self.selection.unread.count, "2i8")

    @property
    def reduce(self):
        return self.selection.reduce

    @property
    def fewest_levels(self):
        return self.selection.fewest_levels

    @property
    def header_bytes(self):
        return self.selection.header_bytes

    @property
    def has_plt(self):
        return self.selection.has_plt

    @property
    def complete(self):
        return self.selection.complete

    @property
    def damage(self):
        return describe_damage(&self.selection.damage)
