# What the binding uses of csrc/.

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int16_t, uint8_t, uint16_t, uint32_t, uint64_t


cdef extern from "<stdbool.h>":
    ctypedef bint c_bool "bool"


cdef extern from "base/status.h" nogil:
    ctypedef enum jk_status:
        JK_OK
        JK_MALFORMED
        JK_UNSUPPORTED
        JK_OVER_LIMIT
        JK_NO_MEMORY
        JK_CALLBACK_FAILED

    ctypedef struct jk_error:
        char message[200]

    ctypedef struct jk_damage:
        uint32_t count
        c_bool data_lost
        char message[200]


cdef extern from "codestream/file.h" nogil:
    ctypedef struct jk_file:
        int descriptor
        int failure
        uint64_t failed_at

    c_bool jk_file_read(void *file, uint64_t offset, uint8_t *into, size_t length)


cdef extern from "codestream/index.h" nogil:
    ctypedef c_bool (*jk_read_function)(void *, uint64_t, uint8_t *, size_t) noexcept

    ctypedef c_bool (*jk_poll_function)(void *) noexcept

    enum:
        JK_BLOCKS_PER_PACKET, JK_INDEX_BYTES_PER_BYTE, JK_MAX_LEVELS, JK_SOT_SIZE, JK_TLM, JK_EOC
        JK_UNQUANTIZED, JK_EXPLICIT_STEPS, JK_HIGH_THROUGHPUT

    ctypedef struct jk_limits:
        uint64_t tiles, precincts, packets, index_bytes

    ctypedef struct jk_range:
        pass

    ctypedef struct jk_source:
        const uint8_t *memory
        jk_read_function read
        void *context
        uint64_t start, end
        const jk_range *lost
        size_t lost_count
        jk_poll_function may_continue

    ctypedef struct jk_rect:
        uint32_t x0, y0, x1, y1

    ctypedef struct jk_component:
        uint8_t precision
        c_bool is_signed
        uint8_t dx, dy

    ctypedef struct jk_canvas:
        uint16_t profile
        c_bool high_throughput
        jk_rect area
        uint32_t tile_x0, tile_y0, tile_width, tile_height, tiles_across, tiles_down
        uint32_t component_count
        jk_component *components

    ctypedef struct jk_coding:
        uint8_t levels, block_width_log2, block_height_log2, modes
        c_bool reversible
        uint8_t precinct_sizes[33]

    ctypedef struct jk_quantization:
        uint8_t kind, guard_bits
        uint16_t steps[97]

    ctypedef struct jk_component_style:
        jk_coding coding
        jk_quantization quantization

    ctypedef struct jk_style:
        uint8_t order
        uint16_t layers
        c_bool component_transform, has_sop, has_eph
        jk_component_style *components

    ctypedef struct jk_marker_segment:
        uint8_t code
        uint16_t length
        uint64_t offset
        const uint8_t *body

    ctypedef struct jk_comment:
        uint16_t registration, length
        const uint8_t *data

    c_bool jk_read_comment(const jk_marker_segment *, jk_comment *)

    ctypedef struct jk_segment_list:
        jk_marker_segment *items
        size_t count

    ctypedef struct jk_header:
        jk_segment_list segments
        uint64_t end

    void jk_header_free(jk_header *)

    ctypedef struct jk_tile_part:
        uint64_t offset, end
        uint16_t tile

    ctypedef struct jk_part_list:
        jk_tile_part *items
        size_t count

    ctypedef struct jk_directory:
        jk_part_list parts

    ctypedef struct jk_reader:
        const jk_source *source

    void jk_reader_free(jk_reader *)

    ctypedef struct jk_tile_context:
        c_bool has_every_layer

    ctypedef struct jk_index:
        jk_source source
        jk_directory directory
        jk_header header
        jk_canvas canvas
        jk_style style
        jk_tile_context context

    ctypedef struct jk_resolution:
        jk_rect precincts
        uint32_t first_precinct

    ctypedef struct jk_tile_component:
        jk_resolution *resolutions

    ctypedef struct jk_layout:
        jk_style style
        jk_tile_component *components

    ctypedef struct jk_precinct:
        uint16_t layers_whole

    ctypedef struct jk_packet:
        uint64_t offset
        uint32_t length, header_length

    ctypedef struct jk_packet_order:
        size_t count

    ctypedef struct jk_tile:
        jk_layout layout
        c_bool decodable
        uint32_t absent_layers
        jk_precinct *precincts
        jk_packet_order order
        jk_packet *packets

    c_bool jk_is_intact(const jk_source *, uint64_t, uint64_t)
    uint64_t jk_rect_area(jk_rect)
    jk_rect jk_tile_area(const jk_canvas *, uint32_t)
    c_bool jk_precinct_is_whole(const jk_tile *, const jk_precinct *, uint32_t)
    jk_status jk_index_whole_tile(jk_index *, jk_reader *, uint32_t, jk_tile **, jk_error *)

    ctypedef enum jk_fidelity:
        JK_LOSSY
        JK_LOSSLESS
        JK_CANNOT_TELL

    jk_status jk_index_open(jk_index *, const jk_source *, const jk_limits *, jk_error *)
    jk_status jk_index_fidelity(jk_index *, c_bool, jk_fidelity *, jk_error *)
    jk_status jk_index_census(jk_index *, uint32_t *, uint64_t *, jk_error *)
    jk_status jk_index_find_end(jk_index *, uint64_t *)
    uint64_t jk_index_memory(const jk_index *)
    jk_status jk_index_list_parts(jk_index *, jk_reader *)
    void jk_index_close(jk_index *)


cdef extern from "codestream/division.h" nogil:
    ctypedef enum jk_division:
        JK_UNDIVIDED

    ctypedef struct jk_part_style:
        jk_division division
        c_bool interleaved, has_plt

    jk_status jk_index_part_style(jk_index *, jk_part_style *, jk_error *)
    jk_status jk_index_part_header(const jk_index *, uint64_t, jk_header *, jk_error *)


cdef extern from "codestream/selection.h" nogil:
    ctypedef struct jk_block:
        uint32_t x0, y0, first_contribution, contribution_count, bytes
        float step
        uint16_t width, height, tile, component
        int16_t planes
        uint8_t passes, resolution, level, orientation, modes, roi_shift, reversible, transformed

    ctypedef struct jk_block_list:
        jk_block *items
        size_t count

    ctypedef struct jk_contribution:
        uint64_t offset
        uint32_t length
        uint16_t layer
        uint8_t passes

    ctypedef struct jk_contribution_list:
        jk_contribution *items
        size_t count

    ctypedef struct jk_range_list:
        jk_range *items
        size_t count

    ctypedef enum jk_aim:
        JK_BLOCKS, JK_UNREAD_PARTS, JK_UNREAD_PACKETS

    ctypedef struct jk_request:
        const jk_rect *windows
        uint32_t reduce, layers
        jk_aim aim

    ctypedef struct jk_selected_tile:
        uint32_t number

    ctypedef struct jk_tile_list:
        jk_selected_tile *items
        size_t count

    ctypedef struct jk_selection:
        jk_rect *windows
        jk_tile_list tiles
        jk_block_list blocks
        jk_contribution_list contributions
        jk_range_list unread
        jk_source source
        uint32_t reduce, fewest_levels
        uint64_t header_bytes
        c_bool complete, has_plt
        jk_damage damage

    jk_status jk_select(jk_index *, const jk_request *, jk_selection *, jk_error *)
    jk_status jk_select_blank(const jk_index *, jk_rect, jk_selection *, jk_error *)
    void jk_selection_free(jk_selection *)


cdef extern from "codestream/outline.h" nogil:
    ctypedef struct jk_part_outline:
        uint16_t tile
        size_t body, end
        c_bool is_last

    size_t jk_main_header_end(const uint8_t *, size_t)
    c_bool jk_outline_part(const uint8_t *, size_t, size_t, jk_part_outline *)


cdef extern from "codestream/pass_table.h" nogil:
    ctypedef struct jk_pass_table:
        size_t entries
        uint32_t *first
        uint32_t *ends
        float *errors

    size_t jk_count_entries(const jk_selection *)
    void jk_fill_pass_table(const jk_selection *, jk_pass_table *)
    void jk_find_layer_cuts(const jk_selection *, size_t, uint8_t *)


cdef extern from "rate/coefficient_cache.h" nogil:
    ctypedef struct jk_coefficient_cache:
        pass

    jk_status jk_cache_init(jk_coefficient_cache *, size_t)
    void jk_cache_free(jk_coefficient_cache *)


cdef extern from "pipeline/decode.h" nogil:
    ctypedef enum jk_simd_level:
        JK_PORTABLE

    ctypedef struct jk_sample_format:
        uint8_t precision, size
        c_bool is_signed

    ctypedef struct jk_kernels:
        double (*squared_error)(const void *, const void *, size_t, jk_sample_format) noexcept nogil

    ctypedef struct jk_visibility:
        pass

    ctypedef struct jk_plane:
        uint8_t *samples
        ptrdiff_t row_stride, pixel_stride
        uint8_t sample_size

    ctypedef struct jk_block_outcome:
        uint32_t bytes
        uint8_t passes, invisible

    ctypedef struct jk_picture:
        const jk_selection *selection
        const uint8_t *cut
        const jk_visibility *visibility
        const jk_plane *planes
        const jk_pass_table *table
        jk_coefficient_cache *cache
        jk_block_outcome *outcomes
        jk_damage damage

    ctypedef struct jk_resources:
        const jk_kernels *kernels
        unsigned threads
        jk_poll_function may_continue
        void *context

    jk_simd_level jk_best_simd_level()
    const jk_kernels *jk_kernels_for(jk_simd_level)
    jk_status jk_decode(jk_picture *, size_t, const jk_resources *)


cdef extern from "pipeline/survey.h" nogil:
    jk_status jk_survey(jk_picture *, const jk_resources *)


cdef extern from "pipeline/recode.h" nogil:
    ctypedef struct jk_recoding:
        jk_picture *source
        c_bool high_throughput, every_cut

    jk_status jk_recode(const jk_recoding *, jk_selection *, const jk_resources *)


cdef extern from "pipeline/encode.h" nogil:
    ctypedef c_bool (*jk_strip_function)(void *, uint32_t, uint32_t) noexcept

    ctypedef struct jk_encoding:
        jk_selection *selection
        const jk_plane *planes
        jk_coefficient_cache *cache
        c_bool measures
        const jk_visibility *visibility
        jk_strip_function load_strip
        void *context
        uint32_t strip_rows
        jk_pass_table table
        float *thresholds
        float *variances

    jk_status jk_encode(jk_encoding *, const jk_resources *)
    void jk_encoding_free(jk_encoding *)


cdef extern from "codestream/write.h" nogil:
    ctypedef struct jk_buffer:
        uint8_t *items
        size_t count, capacity

    ctypedef struct jk_part_header:
        uint16_t tile
        uint8_t index, count
        const uint8_t *segments
        size_t segments_length
        uint64_t body_length

    jk_status jk_put_blank_header(jk_buffer *, const jk_canvas *, const jk_style *)
    jk_status jk_put_comment(jk_buffer *, const jk_comment *)
    jk_status jk_put_part_header(jk_buffer *, const jk_part_header *)

    ctypedef struct jk_writing:
        const jk_selection *selection
        const jk_pass_table *table
        const uint8_t *cuts
        uint16_t layers
        uint8_t order
        c_bool sop, eph, plt, tlm, interleaves
        jk_division division
        const uint8_t *precinct_sizes
        size_t precinct_size_count
        const jk_comment *comments
        size_t comment_count

    ctypedef uint8_t *(*jk_room_function)(void *, uint64_t) noexcept

    ctypedef c_bool (*jk_drain_function)(void *, const uint8_t *, size_t) noexcept

    ctypedef struct jk_written:
        jk_buffer bytes
        uint64_t length
        uint64_t *layer_bytes
        jk_room_function make_room
        jk_drain_function drain
        void *context

    jk_status jk_write(const jk_writing *, c_bool, jk_written *, jk_error *)

    ctypedef struct jk_entry_list:
        void *items

    ctypedef struct jk_ledger:
        jk_entry_list parts

    jk_status jk_write_tiles(const jk_writing *, jk_ledger *, jk_written *, jk_error *)
    jk_status jk_write_main_header(const jk_writing *, const jk_ledger *, jk_buffer *, jk_error *)


cdef extern from "codestream/layer_counter.h" nogil:
    ctypedef struct jk_layer_counter:
        pass

    jk_status jk_layer_counter_open(jk_layer_counter *, const jk_writing *, jk_error *)
    jk_status jk_count_layer(jk_layer_counter *, const uint8_t *, c_bool, uint64_t *)
    void jk_layer_counter_free(jk_layer_counter *)


cdef extern from "rate/advance.h" nogil:
    ctypedef struct jk_curves:
        size_t blocks
        const uint32_t *first
        const uint8_t *passes
        const double *bytes
        const double *errors

    ctypedef struct jk_steps:
        size_t count
        const uint32_t *blocks
        const uint8_t *passes

    void jk_hull_slopes(const jk_curves *, double *)
    size_t jk_advance_by_bytes(const jk_curves *, const jk_steps *, double, uint8_t *, uint8_t *)
    size_t jk_advance_by_error(
        const jk_curves *, const jk_steps *, double, double, uint8_t *, uint8_t *)


cdef extern from "codestream/packet_table.h" nogil:
    ctypedef struct jk_listed_packet:
        uint32_t precinct, header_bytes
        uint16_t tile, component, layer, resolution

    ctypedef struct jk_packet_table:
        jk_listed_packet *items
        size_t count

    jk_status jk_list_packets(const jk_selection *, jk_packet_table *, uint32_t *)


cdef extern from "pipeline/profit.h" nogil:
    ctypedef struct jk_overlap:
        uint32_t first, end, reach
        float *rows

    ctypedef struct jk_view:
        jk_overlap down, across
        float weight
        const float *gradient

    jk_status jk_measure_profits(
        const jk_selection *, const jk_coefficient_cache *, const jk_view *, const jk_resources *,
        double *)
